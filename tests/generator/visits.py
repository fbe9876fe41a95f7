"""Stepped nodes beside events in continuous time, and `break_if` there."""

from generator.expressions import a_condition, a_number
from generator.features import feature


@feature("options", 0.5, ("continuous",))
def visits(draft):
    """Other features do not learn of the visits, since a rule for an event may not read them."""
    view = draft.over_time().but(foreseeable=False, depth=1)
    draft.spec["nodes"].append({"name": "Level", "type": "rnorm"})
    level = {"name": "Level", "type": "gaussian", "formula": f"0.5*Level + 0.3*{a_number(view)}", "error": 0.5}
    dose = {"name": "Dose", "type": "binomial", "formula": f"Level - ({a_condition(view)})"}
    dose |= draft.pick({}, {"missing": 0.3})
    reader = {"name": "Fall", "type": "next_time", "rate": draft.pick("0.4*exp(0.3*Level - Dose)", "0.2*t + 0.5*Dose")}
    reader |= draft.pick({}, {"event_duration": 0.5})
    nodes = draft.spec["td_nodes"]
    draft.spec["td_nodes"] = draft.pick([level, dose, reader, *nodes], [*nodes, reader, level, dose])
    if "remove_if" not in draft.spec["run"] and draft.chance(0.5):
        draft.spec["run"]["remove_if"] = draft.pick("Fall", "Level > 0.8", "Fall | (Level < 0 & t > 1)")
    if draft.chance(0.3):
        draft.spec.setdefault("interventions", {}).setdefault("policy", {})["Dose"] = draft.pick(
            1, "natural(Dose) & !Fall"
        )


@feature("options", 0.2, ("continuous",))
def break_between_events(draft):
    event = draft.over_time().some("event")
    forms = [f"sum({event.name}_event_count) >= 2", f"mean({event.name}) > 0.4", f"any({event.name} & U > 0.5)"]
    draft.spec["run"]["break_if"] = draft.pick(*forms, "count() < 3")
