"""Putting a spec together: the variables, and then each feature with its own chance."""

import random
from pathlib import Path

from generator.draft import LEVELS, DoesNotApply, Draft, Variable
from generator.expressions import a_condition, a_number, a_probability
from generator.nodes import a_node

STAGES = ("roots", "setting", "nodes", "options", "output")
TIMES = ("none", "events", "events", "steps", "steps", "steps", "continuous", "continuous")
FEATURES = []
_PLAIN_KINDS = ("number", "number", "boolean", "boolean", "count", "label", "survival")
# Every spec has these, so that any expression can use them.
_ROOTS = [
    ("number", {"name": "U", "type": "runif"}),
    ("count", {"name": "K", "type": "rcategorical", "probs": [0.3, 0.3, 0.4]}),
    ("label", {"name": "G", "type": "rcategorical", "categories": 3, "labels": list(LEVELS)}),
]


def feature(stage, chance=1, times=TIMES):
    """Registers a function that changes a `Draft`, for specs with these kinds of time. It may not apply after all."""

    def register(function):
        FEATURES.append((STAGES.index(stage), function, chance, times))
        return function

    return register


def generate(seed, folder=Path(), time=None, stages=STAGES):
    """A finished `Draft`. Its `files` are to be written into `folder` before it runs."""
    rng = random.Random(seed)
    draft = Draft(rng, time or rng.choice(TIMES), folder)
    draft.features.add(f"time: {draft.time}")
    for stage, function, chance, times in sorted(FEATURES, key=lambda entry: entry[0]):
        if STAGES[stage] in stages and draft.time in times and draft.chance(chance):
            try:
                function(draft)
            except DoesNotApply:
                continue
            draft.features.add(function.__name__)
    return draft


@feature("roots")
def size_and_roots(draft):
    max_t = {"none": None, "events": draft.pick(1, 7, 16, 30), "steps": draft.pick(2, 4, 6), "continuous": 3}[
        draft.time
    ]
    draft.spec["params"] = {"strength": draft.pick(0.9, -1.1), "half": "abs(strength) / 2"}
    draft.spec["nodes"] = [dict(node) for _, node in _ROOTS]
    draft.spec["run"] = {"n": 4 if draft.time == "continuous" else 6} | ({"max_t": max_t} if max_t else {})
    draft.variables += [Variable(node["name"], kind) for kind, node in _ROOTS]


@feature("setting", 0.1)
def data_file(draft):
    resample, path = draft.chance(0.5), draft.folder / "people.csv"
    count = 3 if resample else draft.spec["run"]["n"]
    rows = [f"{draft.rng.uniform(-1, 1):.3f},{draft.pick('TRUE', 'FALSE')}\n" for _ in range(count)]
    draft.files[path] = "score,flag\n" + "".join(rows)
    draft.spec["data"] = {"path": str(path), "resample": resample}
    draft.variables += [Variable("score", "number"), Variable("flag", "boolean")]


@feature("setting", 0.25, ("none", "steps"))
def random_network(draft):
    network = draft.pick(
        {"type": "erdos_renyi", "p": 0.3},
        {"type": "erdos_renyi", "edges": 5},
        {"type": "watts_strogatz", "k": 2, "p": 0.3},
        {"type": "barabasi_albert", "m": 1},
    )
    dynamic = draft.time == "steps" and draft.chance(0.5)
    draft.spec.setdefault("networks", []).append({"name": "friends", **network, "dynamic": dynamic})


@feature("setting", 0.15, ("none", "steps"))
def network_file(draft):
    path, people = draft.folder / "edges.csv", range(1, draft.spec["run"]["n"] + 1)
    pairs = [draft.rng.sample(people, 2) for _ in range(6)]
    draft.files[path] = "from,to,weight\n" + "".join(f"{a},{b},{draft.pick(0.5, 1, 3)}\n" for a, b in pairs)
    network = {"name": "contacts", "type": "file", "path": str(path), "directed": draft.chance(0.6)}
    draft.spec.setdefault("networks", []).append(network)


@feature("nodes")
def baseline_nodes(draft):
    for name in ("B", "C", "D", "E")[: draft.pick(3, 4) if draft.time == "none" else draft.pick(0, 1, 2)]:
        kind = draft.pick(*_PLAIN_KINDS)
        node, may_be_na = a_node(kind, draft.at_baseline().but(own=name)), False
        if "formula" in node and draft.chance(0.3):
            _make_na_at_times(node, "K == 1")
            may_be_na = True
            draft.features.add("na_parameter")
        draft.spec["nodes"].append({"name": name, **node})
        draft.variables.append(Variable(name, kind, may_be_na=may_be_na))


@feature("nodes", times=("events", "steps", "continuous"))
def td_nodes(draft):
    baseline, planned = draft.at_baseline(), []
    for name in ("A", "L", "M", "Y")[: draft.pick(2, 3, 4) if draft.time == "steps" else draft.pick(1, 2, 3)]:
        kind = draft.pick(*_PLAIN_KINDS) if draft.time == "steps" and draft.chance(0.6) else "event"
        has_start = kind != "survival" and draft.chance(0.25 if kind == "event" else 0.6)
        if has_start:
            start = a_node("boolean" if kind == "event" else kind, baseline)
            draft.spec["nodes"].append({"name": f"{name}_event" if kind == "event" else name, **start})
            draft.features.add("starting_value")
        planned.append(Variable(name, kind, time_dependent=True, may_be_na=kind != "event" and not has_start))
    draft.variables += planned
    draft.spec["td_nodes"] = [
        {"name": one.name, **a_node(one.kind, draft.over_time().but(own=one.name))} for one in planned
    ]
    for variable, node in zip(planned, draft.spec["td_nodes"], strict=True):
        if variable.may_be_na and variable.kind != "survival" and "formula" in node and draft.chance(0.4):
            _make_na_at_times(node, a_condition(draft.over_time()))


def _make_na_at_times(node, test):
    if node["type"] == "identity":
        node["formula"] = f"ifelse({test}, NA, {node['formula']})"
    else:
        node["formula"] = f"ifelse({test}, NA, 0) + {node['formula']}"


@feature("options", 0.3, ("events", "steps", "continuous"))
def prevalent(draft):
    view, starts = draft.at_baseline(), {node["name"] for node in draft.nodes("nodes")}
    node = draft.node_of(draft.over_time().some("event"))
    if (start := f"{node['name']}_event") in starts:
        view.need(draft.time != "continuous")
        node["prevalent"] = start
    else:
        node["prevalent"] = f"(1 + (K == 1)) * {a_condition(view)}" if "event_probs" in node else a_condition(view)


@feature("options", 0.3)
def shuffled_baseline(draft):
    draft.rng.shuffle(draft.spec["nodes"])


@feature("options", 0.35)
def missingness(draft):
    for variable in draft.rng.sample(draft.variables, 2):
        is_stepped = variable.time_dependent and draft.time != "continuous"
        if node := draft.node_of(variable):
            node["missing"] = a_probability(draft.over_time() if is_stepped else draft.at_baseline(), 0.6)


@feature("options", 0.2)
def latent_node(draft):
    node = draft.pick(*draft.nodes("nodes"), *draft.nodes("td_nodes")[1:])
    if "missing" in node:
        raise DoesNotApply
    node["latent"] = True


@feature("options", 0.3)
def correlation(draft):
    section = "td_nodes" if draft.time == "steps" and draft.chance(0.7) else "nodes"
    types = ("runif", "rnorm", "rgamma", "rpois", "gaussian", "binomial", "poisson", "rbernoulli", "polr", "cox")
    taken = {node["name"] for node in draft.nodes("td_nodes")} if section == "nodes" else ()
    single = [node for node in draft.nodes(section) if "copies" not in node]
    names = [node["name"] for node in single if node["type"] in types and node["name"] not in taken]
    if len(names) < 2:
        raise DoesNotApply
    structure = draft.pick("exchangeable", "ar1")
    draft.spec["correlations"] = [{"nodes": names[:3], "rho": draft.pick(0.6, -0.3, "half"), "structure": structure}]


@feature("options", 0.4, ("events", "steps", "continuous"))
def removal(draft):
    view = draft.over_time()
    forms = [a_condition(view), f"{a_condition(view)} & {a_condition(view)}"]
    if events := [one.name for one in draft.variables if one.kind == "event"]:
        forms += [f"{draft.pick(*events)} > 0"] * 2
    if events:
        forms.append(f"{events[-1]}_time_since_last >= {draft.pick(1, 2)}")
    if draft.time == "continuous":
        forms += ["t == 2", f"t / 10 == 0.15 | {events[0]}", f"{events[0]}_time_since_last == 0.7"]
    draft.spec["run"]["remove_if"] = draft.pick(*forms)


@feature("options", 0.2, ("steps",))
def early_end(draft):
    test = a_condition(draft.over_time().but(couples=False))
    draft.spec["run"]["break_if"] = draft.pick(f"mean({test}) > 0.55", f"all({test})", f"t > 1 & any({test})")


def _modified(view, variable, original):
    """A setting that reads the natural value, or None if the node has none."""
    natural, test, pick = f"natural({variable.name})", a_condition(view), view.draft.pick
    if variable.kind == "survival" or original["type"] == "next_time":
        return None
    if variable.kind == "label":
        return f'ifelse({test}, "low", {natural})'
    if variable.kind == "number":
        return pick(f"{natural} + {a_number(view)}", {"type": "rnorm", "mean": natural} | pick({}, {"paired": True}))
    return f"ifelse({test}, {pick(0, 1, 2) if 'event_probs' in original else pick(0, 1)}, {natural})"


def a_setting(draft, variable):
    """A constant, a rule or a node that an intervention may put in a variable's place."""
    view, original = draft.view_of(variable), draft.node_of(variable) or {"type": "a column of the data"}
    how = "node" if variable.kind == "survival" else draft.pick("constant", "rule", "rule", "node")
    if draft.chance(0.3) and (modified := _modified(view, variable, original)):
        draft.features.add("natural")
        return modified
    draft.features.add(f"set to a {how}")
    if how == "node" and original["type"] == "time_to_event" and draft.chance(0.3):
        return a_node("boolean", view)
    if how == "node":
        node = a_node(variable.kind, view)
        for key in ("event_probs", "causes"):
            while len(node.get(key, ())) != len(original.get(key, ())):
                node = a_node(variable.kind, view)
        return node | draft.pick({}, {}, {"paired": False}, {"paired": True})
    if variable.kind == "label":
        return "high" if how == "constant" else f'ifelse({a_condition(view)}, "low", "mid")'
    if variable.kind == "number":
        return 0.5 if how == "constant" else a_number(view)
    if how == "constant":
        return draft.pick(0, 1)
    return f"(1 + (K == 1)) * {a_condition(view)}" if "event_probs" in original else a_condition(view)


@feature("options", 0.5)
def intervention(draft):
    free = draft.variables[len(_ROOTS) - 1 :]
    chosen = dict.fromkeys(draft.pick(*free, *free[-2:]) for _ in range(draft.pick(1, 1, 2)))
    draft.spec["interventions"] = {"policy": {variable.name: a_setting(draft, variable) for variable in chosen}}
