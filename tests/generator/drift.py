"""Random specs of rare events whose chances drift over a few hundred steps."""

import math

from generator.draft import Makers
from generator.expressions import a_condition, a_number
from generator.features import generate

factor = Makers()
_CHANCE_KEYS = ("prob", "formula", "link", "var_corr")
_INTERCEPTS = {"logit": -4.5, "cloglog": -4.5, "log": -5, "probit": -2.4, "cauchit": -30}


def generate_drift(seed):
    """A finished `Draft`, with the options, interventions and shapes of any spec of events."""
    draft = generate(seed, time="events", stages=("roots", "nodes", "options", "output"))
    draft.spec["run"]["max_t"] = draft.pick(70, 150, 300)
    if "remove_if" in draft.spec["run"]:
        draft.spec["run"]["remove_if"] = f"({draft.spec['run']['remove_if']}) & t > 40 * U"
    replacements = draft.spec.get("interventions", {}).get("policy", {}).values()
    for node in (*draft.nodes("td_nodes"), *replacements):
        if isinstance(node, dict) and node["type"] in ("time_to_event", "competing_events"):
            _give_drift(draft, node)
    return draft


def _give_drift(draft, node):
    view = draft.over_time()
    node.pop("missing", None)
    if "event_probs" in node:
        node["event_probs"] = [f"0.003 * {a_factor(view)}" for _ in node["event_probs"]]
        return
    for key in _CHANCE_KEYS:
        node.pop(key, None)
    if draft.chance(0.5):
        node |= {"event_duration": 12, "immunity_duration": draft.pick(12, "20 + K", math.inf)}
    if draft.chance(0.3):
        node |= _ageing(view)
    elif draft.chance(0.3):
        node["link"] = draft.pick(*_INTERCEPTS)
        node["formula"] = f"{_INTERCEPTS[node['link']]} + 0.3 * {a_factor(view)} + 0.2 * {a_number(view)}"
    else:
        rate = f"0.004 * {a_factor(view)} * {a_factor(view)}"
        node["prob"] = draft.pick(rate, rate, f"1 - exp(-{rate})", f"0.002 * ({a_factor(view)} + {a_factor(view)})")


def _ageing(view):
    """A chance that is one slow curve for everyone, on which people stand at different places."""
    pick, age = view.draft.pick, "(60 + 20 * U + t / 365)"
    link = pick(*_INTERCEPTS)
    return pick(
        {"formula": f"{_INTERCEPTS[link]} + 0.05 * ({age} - 70) + 0.1 * {a_number(view)}", "link": link},
        {"formula": f"-4 - t / 2000 + 0.3 * {a_condition(view)}"},
        {"prob": f"1e-4 * exp(0.06 * {age}) * 2^{a_condition(view)} / (1 + K)"},
        {"prob": f"1 - exp(-0.01 * ({age} / 70)^4)"},
    )


def a_factor(view):
    """An expression that is never NA, and lies between 0 and about 8."""
    return f"({factor.make(view.but(depth=view.depth + 1))})"


def _of_line(view, *forms):
    """One of some forms, in which {x} is a line that stays within 0..2, or NA before an onset."""
    draft, end = view.draft, view.draft.spec["run"]["max_t"]
    name = view.some("event").name
    clock = draft.pick("t", "t", f"{name}_time_since_last", f"(t - {name}_time)")
    line = draft.pick(
        f"{clock} / {end}",
        f"U + {clock} / {end}",
        f"(1 + U) * ({end} - {clock}) / {end}",
        f"pmin({clock} / {end // 3}, 1 + U)",
        f"abs({clock} / {end} - U)",
        f"({clock} %% (40 + K)) / 30",
        f"interp({clock}, c(10, 30.5, 90), c(0, 2, 0.5))",
        f"ifelse({a_condition(view)}, {clock} / {end}, 1)",
    )
    written = draft.pick(*forms).format(x=f"({line})")
    if clock == "t":
        return written
    return draft.pick(f"coalesce({written}, 1)", f"ifelse(is.na({clock}), 0.5, {written})")


@factor(2)
def steady_factor(view):
    return f"ifelse({a_condition(view)}, {view.draft.pick(0, 0.5, 3)}, 1)"


@factor(3)
def link_of_line(view):
    return _of_line(
        view, "{x}", "exp({x})", "1 + 4 * exp(-9 * {x})", "3 * plogis(6 * {x} - 4)", "2 * pnorm({x}, 1, 0.4)"
    )


@factor(3)
def power_of_line(view):
    return _of_line(
        view, "{x}^2", "({x} - 1)^4", "sqrt({x})", "{x}^(0.5 + U)", "2^{x}", "(0.5 + {x})^-1.5", "(1 + {x})^{x} / 2"
    )


@factor(2)
def other_curve(view):
    return _of_line(
        view,
        *("1 + sin(7 * {x})", "1 + U * cos({x})", "log(2 + {x})", "log1p({x})", "log(2 + {x}, 3)", "expm1({x})"),
        *("log2(2 + {x}) + log10(1 + {x})", "{x} / (0.2 + {x})", "3 + qlogis(0.2 + {x} / 4)"),
    )


@factor(2)
def narrow_bump(view):
    return _of_line(view, "1 + 7 * exp(-(({x} - 0.7) / 0.01)^2)", "8 / (1 + 1e4 * ({x} - 0.5)^2)")


@factor(2)
def bounded_curve(view):
    return _of_line(
        view,
        *("pmin(exp({x}), 2)", "pmax({x}^2 - 0.3, 0)", "clip(exp({x}), 1.5, 3)", "abs(sin(5 * {x}))"),
        *("ifelse({x}^2 > 0.3, 4, {x})", "1 + 3 * (sin(9 * {x}) > 0.9 & U < 0.8)"),
    )
