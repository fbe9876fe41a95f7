"""Who is written, the columns for the start and end of follow-up, and allocation within strata."""

from generator.draft import LEVELS
from generator.expressions import a_condition
from generator.features import feature
from generator.nodes import node_maker
from generator.output import at_the_end


@node_maker("label")
def allocation_by_stratum(view):
    view.need(view.couples and view.depth == 0 and {"G", "K"} <= {one.name for one in view.variables})
    by_level = {"strata": "G", "ratio": {"low": [1, 1, 1], "mid": [1, 2, 4], "high": [3, 1, 1]}}
    return {"type": "assign", "labels": list(LEVELS)} | view.draft.pick(
        by_level, {"strata": "K", "ratio": [1, "K + 1", 2]}
    )


@feature("output", 0.25)
def written_where(draft):
    condition = f"{a_condition(at_the_end(draft))} | {draft.pick('U < 0.3', 'U > mean(U)')}"
    draft.spec.setdefault("output", {})["where"] = condition


@feature("output", 0.15)
def cases_and_controls(draft):
    sample = {"cases": f"{a_condition(at_the_end(draft))} & U < 0.5"}
    draft.spec.setdefault("output", {})["sample"] = sample | _sizes_and_matching(draft)


@feature("output", 0.3)
def risk_sets(draft):
    set_by_policy = draft.spec.get("interventions", {}).get("policy", {})
    outcomes = [one for one in draft.variables if one.kind == "event" or not one.time_dependent]
    view = draft.at_baseline().but(variables=[one for one in outcomes if one.name not in set_by_policy])
    outcome = view.some("event", "survival")
    view.need(draft.node_of(outcome)["type"] != "mixture")
    sample = {"risk_set": outcome.name} | draft.pick({}, {}, {"cases": "U < 0.6"})
    if outcome.kind == "event" and draft.chance(0.5):
        sample["until_event"] = True
    draft.spec.setdefault("output", {})["sample"] = sample | _sizes_and_matching(draft)


def _sizes_and_matching(draft):
    sizes = {"controls": draft.pick(1, 2, 5)} | draft.pick({}, {"n_cases": 3})
    return sizes | draft.pick({}, {"match": ["G"]}, {"match": ["K > 0", "ifelse(U < 0.1, NA, U < 0.6)"]})


@feature("output", 0.4, times=("events", "steps", "continuous"))
def ends_of_follow_up(draft):
    options = draft.spec["output"]
    draft.over_time().need(options["shape"] != "start_stop")
    options["follow_up" if options["shape"] == "final" else "baseline_row"] = True


@feature("output", 0.4, times=("events", "steps"))
def boolean_target(draft):
    options = draft.spec["output"]
    varying = [one for one in draft.variables if one.time_dependent and one.name not in options.get("drop", ())]
    view = draft.over_time().but(variables=[one for one in varying if not draft.node_of(one).get("latent")])
    target = view.some("boolean").name
    for option in ("times", "follow_up", "baseline_row"):
        options.pop(option, None)
    options |= {"shape": "start_stop", "target_event": target, "keep_only_first": draft.chance(0.4)}
