"""Random event nodes, in steps and in continuous time."""

import math

from generator.expressions import a_condition, a_number, a_probability
from generator.nodes import a_predictor, node_maker
from generator.survival import a_baseline_hazard


def _durations(view, lengths, waits, kinds=1):
    draft = view.draft
    if draft.chance(0.15):
        return {}
    chosen, wait = [draft.pick(*lengths) for _ in range(kinds)], draft.pick(*waits)
    by_person = draft.chance(0.3)
    draft.features.add("duration_by_person" if by_person else "duration")
    written = [f"{length} + K" if by_person else length for length in (*chosen, max(chosen) + wait)]
    fields = {"event_duration": written[:-1] if kinds > 1 else written[0]}
    return fields | ({"immunity_duration": written[-1]} if wait else {})


def _in_steps(view, kinds=1):
    view.need(view.draft.time != "continuous")
    return _durations(view, (1, 1, 2, 3, math.inf), (0, 0, 1, 4), kinds)


@node_maker("event", 3)
def time_to_event(view):
    durations = _in_steps(view)
    if view.draft.chance(0.6):
        return {"type": "time_to_event", "prob": a_probability(view), **durations}
    link = view.draft.pick("logit", "cloglog")
    return {"type": "time_to_event", **a_predictor(view, -1.5), "link": link, **durations}


@node_maker("event")
def competing_events(view):
    kinds = view.draft.pick(2, 3)
    durations = _in_steps(view, kinds)
    return {"type": "competing_events", "event_probs": [a_probability(view, 0.25) for _ in range(kinds)], **durations}


@node_maker("event", 4)
def next_time(view):
    draft = view.draft
    view.need(draft.time == "continuous")
    view = view.but(foreseeable=draft.chance(0.5), depth=1)
    match draft.pick("rate", "rate", "formula", "aalen", "cox", "link", "wait", "regression"):
        case "link":
            hazard = {**a_predictor(view, -0.5), "link": draft.pick("logit", "cloglog")}
        case "wait":
            hazard = {
                "wait": draft.pick({"type": "rweibull", "shape": 2, "scale": "0.5 + U"}, {"type": "runif", "max": 2})
            }
        case "regression":
            baseline = {"baseline": "loglogistic", "baseline_args": {"shape": 2, "scale": 1.5}}
            second = draft.pick({"model": "aftreg"}, {"model": "poreg"}, {"model": "ypreg", "formula_phi": "0.5 * U"})
            hazard = {"formula": f"0.4 * {a_number(view)}", **baseline, **second}
        case "rate":
            hazard = {"rate": f"ifelse({a_condition(view)}, {draft.pick(0, 0.2, 2)}, {draft.pick(0.3, 0.8)})"}
        case "formula":
            hazard = a_predictor(view, -1)
        case "aalen":
            hazard = {"model": "aalen", "formula": f"0.2 + 0.3 * abs({a_number(view)})"}
        case _:
            hazard = {"model": "cox", "formula": f"0.4 * {a_number(view)}", **a_baseline_hazard(view)}
    return {"type": "next_time", **hazard, **_durations(view, (1e-9, 0.3, 1, math.inf), (0, 0, 0.5))}
