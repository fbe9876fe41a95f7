"""Nodes with `per`, and `levels`. Other features reach them only through a plain node that reads them."""

from generator.draft import DoesNotApply, Variable
from generator.features import feature


@feature("setting", 0.25)
def per_group(draft):
    per = draft.pick("K", "G", "U > 0.5", ".replicate", "ifelse(K == 1, NA, K)")
    draft.spec["nodes"] += [
        {"name": "Shared", "type": "identity", "formula": "coalesce(Shift, 0) / 4"},
        {"name": "Frailty", "type": "rexp", "rate": "1 + half", "per": draft.pick(per, ".replicate")},
        {"name": "Shift", "type": "rlogis", "location": "Frailty", "per": per},
    ]
    draft.variables.append(Variable("Shared", "number"))


@feature("options", 0.2, ("steps",))
def per_group_and_step(draft):
    draft.spec["td_nodes"].append(
        {"name": "Period", "type": "rlogis", "location": "coalesce(Period, K) / 2", "per": "K"}
    )


@feature("options", 0.2)
def levels(draft):
    if {"data", "networks"} & draft.spec.keys():
        raise DoesNotApply
    draft.spec["run"]["n"] = 2
    draft.spec["levels"] = [
        {"name": "school"},
        {"name": "class", "size": "1 + (Wealth > 0)"},
        {"name": "pupil", "size": draft.pick("2 + (Roll > 1)", "ifelse(class == 2, 0, 2 + (Roll > 1))")},
    ]
    draft.spec["nodes"] += [
        {"name": "Roll", "type": "rexp", "rate": "exp(Wealth / 4)", "per": "class"},
        {"name": "Wealth", "type": "rlogis", "per": "school"},
    ]


@feature("output", 0.5)
def group_intervention(draft):
    names = {node["name"] for node in draft.nodes("nodes")}
    settings = {"Shift": {"type": "rlogis", "scale": 2}, "Frailty": "natural(Frailty) + 1"}
    if not (chosen := [name for name in settings if name in names]):
        raise DoesNotApply
    name = draft.pick(*chosen)
    draft.spec.setdefault("interventions", {}).setdefault("policy", {})[name] = settings[name]
