"""Random output options, and random questions for `effect`."""

from generator.expressions import a_condition, a_number
from generator.features import feature


@feature("output", times=("events", "steps", "continuous"))
def output_shape(draft):
    shape = draft.pick("final", "long", "wide", "start_stop", "start_stop")
    options, max_t = {"shape": shape}, draft.spec["run"]["max_t"]
    written = [node for node in draft.nodes("td_nodes") if not node.get("latent")]
    events = [one.name for one in draft.variables if one.kind == "event" and draft.node_of(one) in written]
    if shape in ("long", "wide") and draft.time == "continuous":
        options["times"] = sorted(draft.rng.sample([0, 0.5, 1, 1.7, 2, 3], 3))
    elif shape in ("long", "wide") and draft.chance(0.5):
        options["times"] = sorted({draft.rng.randint(1, max_t) for _ in range(3)})
    if shape == "start_stop":
        options["overlap"] = draft.chance(0.7)
        options |= {"origin": draft.pick(0, 1)} if options["overlap"] else {}
        if events and draft.chance(0.75):
            options["target_event"] = draft.pick(*events)
            options |= {flag: True for flag in ("keep_only_first", "remove_not_at_risk") if draft.chance(0.4)}
    else:
        for node in written:
            if node["name"] in events:
                node |= {clock: True for clock in ("event_count", "time_since_last") if draft.chance(0.5)}
    dropped = draft.pick(*written)["name"]
    if len(written) > 1 and dropped != options.get("target_event") and draft.chance(0.25):
        options["drop"] = [dropped]
    if draft.chance(0.1):
        options["rename"] = {".id": "id"}
    draft.features |= {f"shape: {shape}", *options}
    draft.spec["output"] = options


def at_the_end(draft):
    """The view of an expression of people as they are when their follow-up ends."""
    is_timed = draft.time != "none"
    view = (draft.over_time() if is_timed else draft.at_baseline()).but(lags=False, couples=False, foreseeable=False)
    # Comparisons of clocks are left out, since follow-up may end on the very threshold.
    return view.but(timed=is_timed and draft.time != "continuous", depth=1)


def a_question(draft):
    """The keywords of `effect`, other than its arms and sizes."""
    is_timed, view = draft.time != "none", at_the_end(draft)
    outcomes = [a_number(view), a_number(view), *["t"] * is_timed]
    outcomes += [f"{one.name}_event_count" for one in draft.variables if one.kind == "event"]
    question = {"of": f"{draft.pick('mean', 'mean', 'sum')}({draft.pick(*outcomes)} + U)"}
    if is_timed and draft.chance(0.5):
        max_t = draft.spec["run"]["max_t"]
        times = [0.5, 1.7, 2, 3] if draft.time == "continuous" else range(1, max_t + 1)
        question["at"] = sorted({draft.pick(*times) for _ in range(2)})
    if survival := [one.name for one in draft.variables if one.kind == "survival" and not one.time_dependent]:
        if draft.chance(0.5):
            question["of"] = f"mean({survival[0]}_status + pmin({survival[0]}_time, 4))"
            question.setdefault("at", [1, 2.5] if not is_timed else [1])
        question["censoring"] = draft.chance(0.5)
    if draft.chance(0.3):
        question["where"] = f"{a_condition(view)} | U < 0.5"
    return question
