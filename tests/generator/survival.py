"""Random survival nodes, and the baseline hazards that they share with `next_time`."""

from generator.expressions import a_condition, a_number, a_positive
from generator.nodes import node_maker


def a_baseline_hazard(view):
    """The fields that give a Cox model its baseline. An expression of `t` in them reads no other clock."""
    pick = view.draft.pick
    if view.draft.chance(0.5):
        shape = pick({"gamma": pick(0.8, 1.5)}, {"surv_dist": "exponential"}, {"surv_dist": "gompertz", "gamma": 0.3})
        return {"lambda": pick(0.3, "0.2 + 0.3 * U"), **shape}
    view.draft.features.add("basehaz")
    fixed = [one for one in view.variables if not one.time_dependent]
    inner = view.but(variables=fixed, timed=True, foreseeable=False, lags=False, couples=False, depth=1)
    forms = [
        f"0.3 * exp(0.5 * {a_number(inner)})",
        f"ifelse({a_condition(inner)}, 0.9, 0.1)",
        "0.1 + 30 * (t > 1 + U & t < 1.02 + U)",
    ]
    return {"basehaz": pick(*forms)}


def _cause(view):
    pick, formula = view.draft.pick, f"0.4 * {a_number(view)}"
    if view.draft.chance(0.1):
        view.draft.features.add("cumhaz")
        return {"type": "cox", "formula": formula, "cumhaz": pick("0.3*t^(1 + U)", "0.2*t + pmax(t - 1, 0)^2")}
    if view.draft.chance(0.5):
        return {"type": "cox", "formula": formula, **a_baseline_hazard(view)}
    if view.draft.chance(0.2):
        return {"type": "aalen", "formula": f"0.3 * {a_positive(view)}"}
    baseline, arguments = pick(
        ("weibull", {"shape": 1.5, "scale": 2}),
        ("exp", {"rate": "0.3 + U"}),
        ("lnorm", {"meanlog": 0.5, "sdlog": 0.8}),
        ("gamma", {"shape": 2, "rate": 1}),
        ("loglogistic", {"shape": 2, "scale": 1.5}),
    )
    node = {"type": pick("aftreg", "ahreg", "ehreg", "poreg", "ypreg"), "formula": formula}
    node |= {"formula_phi": "0.5 * U"} if node["type"] in ("ehreg", "ypreg") else {}
    return node | {"baseline": baseline, "baseline_args": arguments}


def _follow_up(view, causes):
    pick = view.draft.pick
    has_end = any("basehaz" in cause for cause in causes) or view.draft.chance(0.5)
    censoring = pick(
        {},
        {"cens_dist": "rexp", "cens_args": {"rate": f"0.3 * {a_positive(view)}"}},
        {"cens_dist": "runif", "cens_args": {"max": 6}},
    )
    return censoring | pick({}, {}, {"left": "0.5 * U"}) | ({"max_time": pick(3, "2 + U")} if has_end else {})


@node_maker("survival", 3)
def survival_model(view):
    cause = _cause(view)
    if cause["type"] != "aalen" and "basehaz" not in cause and view.draft.chance(0.15):
        view.draft.features.add("right")
        cause["right"] = "1 + 2*U"
    return cause | _follow_up(view, [cause])


@node_maker("survival")
def competing_risks(view):
    causes = [_cause(view), _cause(view)]
    return {"type": "competing_risks", "causes": causes} | _follow_up(view, causes)
