"""Random specs with event nodes. Each expression comes with a Python function that means the same."""

import math
import random
from types import SimpleNamespace

BASELINE = [
    {"name": "B", "type": "rbernoulli", "p": 0.4},
    {"name": "K", "type": "rcategorical", "probs": [0.3, 0.3, 0.4]},
    {"name": "X", "type": "runif", "min": 0, "max": 20},
]


def condition(rng, events, lags):
    """Something that is true or false, never NA, and that allows skipping unless it uses `lag`."""
    event, k = rng.choice(events), rng.randint(1, 12)
    since, onset, count = f"{event}_time_since_last", f"{event}_time", f"{event}_event_count"
    choices = [
        ("B", lambda v: v["B"]),
        ("K == 1", lambda v: v["K"] == 1),
        (".id %% 2 == 0", lambda v: v[".id"] % 2 == 0),
        (f"{event} > 0", lambda v: v[event] > 0),
        (f"{event}_event == 1", lambda v: v[event] == 1),
        (f"!{event}", lambda v: not v[event]),
        (f"{count} >= 2", lambda v: v[count] >= 2),
        (f"is.na({onset})", lambda v: v[onset] is None),
        (f"t > {k}", lambda v: v["t"] > k),
        (f"t == {k}", lambda v: v["t"] == k),
        ("X >= t", lambda v: v["X"] >= v["t"]),
        (f"t %in% c({k}, {2 * k + 1})", lambda v: v["t"] in (k, 2 * k + 1)),
        (f"X + t / 3 < {k + 5}", lambda v: v["X"] + v["t"] / 3 < k + 5),
        (f"{k} - 0.1 * t <= {k} - 0.7", lambda v: k - 0.1 * v["t"] <= k - 0.7),
        (f"t %% {k + 2} < 2", lambda v: v["t"] % (k + 2) < 2),
        (f"floor(t / {k}) == 1", lambda v: math.floor(v["t"] / k) == 1),
        (f"ceiling(t / {k}) == 2", lambda v: math.ceil(v["t"] / k) == 2),
        ("round(t / 4) == 2", lambda v: round(v["t"] / 4) == 2),
        (f"abs(t - {k}) > 3", lambda v: abs(v["t"] - k) > 3),
        (f"pmin(t, {k}) > X", lambda v: min(v["t"], k) > v["X"]),
        (f"ifelse({since} < {k}, TRUE, FALSE, na = B)", lambda v: v["B"] if v[since] is None else v[since] < k),
        (f"coalesce({since}, Inf) >= {k}", lambda v: v[since] is None or v[since] >= k),
        (f"coalesce(t > {onset} + 2, FALSE)", lambda v: v[onset] is not None and v["t"] > v[onset] + 2),
    ]
    if lags:
        choices += [(f"lag({event}, {k % 3 + 1}) > 0", lambda v: v["lag"](event, k % 3 + 1) > 0)] * 8
    return rng.choice(choices)


def chance(rng, events, lags, most):
    low, high = (rng.choice([0, 0.01, 0.1, 0.3, 1]) * most for _ in range(2))
    (one, holds), (other, also) = condition(rng, events, lags), condition(rng, events, lags)
    choices = [
        (0.2 * most, lambda v: 0.2 * most),
        (f"{most} * X / 50", lambda v: most * v["X"] / 50),
        (f"ifelse({one}, {low}, {high})", lambda v: low if holds(v) else high),
        (f"ifelse(({one}) & ({other}), {low}, {high})", lambda v: low if holds(v) and also(v) else high),
        (f"{most} * 0.05 * 4^({one}) * 3^({other})", lambda v: most * 0.05 * 4 ** holds(v) * 3 ** also(v)),
    ]
    if lags:
        choices.append((f"{most} * t / 100 * (1 + ({one}))", lambda v: most * v["t"] / 100 * (1 + holds(v))))
    return rng.choice(choices)


def event_node(rng, name, events, lags):
    kinds = rng.choice([1, 1, 1, 2, 3])
    chances = [chance(rng, events, lags, 1 if kinds == 1 else 0.25) for _ in range(kinds)]
    lengths = [rng.choice([1, 1, 2, 5, math.inf]) for _ in range(kinds)]
    extra, by_person = rng.choice([0, 0, 1, 6]), rng.random() < 0.3
    written = [f"{length} + K" if by_person else length for length in lengths]
    spec = {"name": name, "event_count": rng.random() < 0.3, "time_since_last": rng.random() < 0.3}
    if kinds == 1:
        spec |= {"type": "time_to_event", "prob": chances[0][0], "event_duration": written[0]}
    else:
        spec |= {"type": "competing_events", "event_probs": [text for text, _ in chances], "event_duration": written}
    if extra:
        spec["immunity_duration"] = f"{max(lengths) + extra} + K" if by_person else max(lengths) + extra
    return SimpleNamespace(
        name=name,
        spec=spec,
        chances=[function for _, function in chances],
        duration=lambda v, kind: lengths[kind - 1] + by_person * v["K"],
        immunity=lambda v: max(lengths) + extra + by_person * v["K"],
        forced=None,
    )


def output_options(rng, events, max_t):
    shape = rng.choice(["final", "long", "wide", "start_stop", "start_stop", "start_stop"])
    options = {"shape": shape}
    if shape in ("long", "wide") and rng.random() < 0.5:
        options["times"] = sorted({rng.randint(1, max_t) for _ in range(3)})
    if shape == "start_stop":
        options["overlap"] = rng.random() < 0.7
        options["origin"] = rng.randint(0, 1) if options["overlap"] else 1
        if rng.random() < 0.75:
            flags = {flag: rng.random() < 0.4 for flag in ("keep_only_first", "remove_not_at_risk")}
            options |= {"target_event": rng.choice(events), **flags}
    if (dropped := rng.choice(events)) != options.get("target_event") and rng.random() < 0.3:
        options["drop"] = [dropped]
    return options


def generate(seed, *, skippable):
    """A spec as a dict, with what the reference needs to know of it."""
    rng = random.Random(seed)
    events = ["A", "C", "Y"][: rng.randint(1, 3)]
    max_t, lags = rng.choice([1, 7, 25, 40]), not skippable
    nodes = [event_node(rng, name, events, lags) for name in events]
    spec = {"nodes": list(BASELINE), "td_nodes": [node.spec for node in nodes], "run": {"n": 12, "max_t": max_t}}
    case = SimpleNamespace(spec=spec, nodes=nodes, max_t=max_t, remove_if=None, started=None)
    if rng.random() < 0.3:
        case.started = rng.choice(events)
        spec["nodes"].append({"name": f"{case.started}_event", "type": "identity", "formula": "B"})
    if rng.random() < 0.3:
        spec["run"]["remove_if"], case.remove_if = condition(rng, events, lags)
    if rng.random() < 0.3:
        node = rng.choice(nodes)
        text, node.forced = condition(rng, events, lags)
        spec["interventions"] = {"rule": {node.name: text}}
    if not skippable and rng.random() < 0.4:
        # It couples people without changing anyone's history.
        spec["run"]["break_if"] = "mean(X) < 0"
    spec["output"] = output_options(rng, events, max_t)
    return case
