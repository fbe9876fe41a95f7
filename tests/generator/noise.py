"""Distribution functions, `u`, `noise()`, and the chances of a multinomial."""

from interpreter.noise import has_one_noise

from generator.expressions import a_number, a_positive, a_probability, number
from generator.features import feature

_DEEPEST = 1


@number()
def distribution_function(view):
    view.need(view.depth <= _DEEPEST)
    x, positive = a_number(view), a_positive(view)
    smooth = [f"pt({x}, 3)", f"dnorm({x}, U, sd = {positive})", f"tanh({x}) + atan({x})", f"lgamma(1 + {positive})"]
    others = [
        f"pgamma({positive}, 2, scale = 0.5)",
        f"qweibull(0.1 + 0.8 * U, {positive} + 1)",
        f"dpois(K, {positive})",
        f"pbinom(K, 4, 0.1 + {a_probability(view, 0.5)}, lower.tail = FALSE)",
        f"0.3 * qpois(0.1 + 0.8 * U, {positive})",
        "choose(3, K) / 3",
    ]
    return view.draft.pick(*smooth, *([] if view.draft.time == "continuous" else others))


def _with_noise(view):
    """A view's variables whose noise can be read."""
    return [one for one in view.variables if (node := view.draft.node_of(one)) and has_one_noise(node)]


@feature("options", 0.5)
def given_uniform(draft):
    correlated = [name for correlation in draft.spec.get("correlations", ()) for name in correlation["nodes"]]
    variable = draft.pick(*draft.variables[3:] or draft.variables[1:])
    node, view = draft.node_of(variable), draft.view_of(variable)
    view.need(node and variable.name not in correlated and "per" not in node)
    is_event = node["type"] == "time_to_event"
    view.need(is_event or has_one_noise(node))
    earlier = draft.variables[: draft.variables.index(variable)]
    sources = [one.name for one in _with_noise(view) if one in earlier]
    view.need(sources)
    source = f"coalesce(noise({draft.pick(*sources)}), 0.4)"
    forms = [f"1 - {source}", f"0.1 + 0.8 * plogis(qnorm({source}) + 0.5 * {a_number(view)})"]
    if view.lags and not is_event:
        forms.append(f"(coalesce(lag(noise({variable.name})), 0.3) + {source}) / 2")
    node["u"] = draft.pick(*forms)
    setting = draft.spec.get("interventions", {}).get("policy", {}).get(variable.name)
    if isinstance(setting, dict) and not (setting["type"] == "time_to_event" if is_event else has_one_noise(setting)):
        setting.pop("paired", None)


@feature("options", 0.3, ("none", "steps"))
def noise_as_a_column(draft):
    view = draft.over_time() if draft.time == "steps" else draft.at_baseline()
    view.need(sources := _with_noise(view))
    node = {"name": "N", "type": "identity", "formula": f"noise({draft.pick(*sources, *sources[-2:]).name})"}
    draft.spec["td_nodes" if draft.time == "steps" else "nodes"].append(node)


@feature("options", 0.1, ("none", "steps"))
def chances_of_a_multinomial(draft):
    view = draft.over_time() if draft.time == "steps" else draft.at_baseline()
    node = {"name": "P", "type": "multinomial", "formulas": [0, a_number(view), 0.5], "return_prob": True}
    draft.spec["td_nodes" if draft.time == "steps" else "nodes"].append(node)
