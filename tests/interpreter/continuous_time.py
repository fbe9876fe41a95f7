"""One person in continuous time, by the rules under "What holds at an instant" in the manual."""

import math
from functools import partial

from interpreter import hazards
from interpreter.expressions import value_of
from interpreter.hazards import CELL, JUST_AFTER, ROUNDING
from interpreter.predictors import predictor
from interpreter.scope import Scope
from interpreter.values import RunMustStop, holds


def follow(world, person):
    """Fills `person.steps` with the state at each instant that matters, and from then on."""
    world.hide(world.td_nodes, Scope(world, person, "", at_baseline=True))
    settings = {name: world.settings.get(name, node) for name, node in world.td_nodes.items()}
    nodes = {name: setting for name, setting in settings.items() if isinstance(setting, dict)}
    rules = {name: setting for name, setting in settings.items() if name not in nodes}
    max_t, remove_if = world.spec["run"]["max_t"], world.spec["run"].get("remove_if")

    def scope_at(name, t, **fields):
        return Scope(world, person, name, t, purpose=world.purposes.get(name, ()), **fields)

    t, beginning = 0, None
    while True:
        for name in nodes:
            person.events[name].expire(t + ROUNDING)
        if beginning:
            person.events[beginning].begin_by_chance(nodes[beginning], scope_at(beginning, t))
            person.events[beginning].at_risk = False
        _apply(rules, person, scope_at, t)
        person.steps.append(_snapshot(person, t))
        checks = scope_at("remove_if", t, slack=ROUNDING), scope_at("remove_if", t + JUST_AFTER)
        if t == max_t or any(holds(value_of(remove_if, scope)) for scope in checks):
            return
        t, beginning = _advance(nodes, {**rules, "remove_if": remove_if}, person, scope_at, t, max_t)


def _snapshot(person, t):
    state = {"t": t}
    for name, event in person.events.items():
        state |= event.variables(t) | {f"{name} at risk": event.at_risk}
    return state


def _apply(rules, person, scope_at, t):
    changed, is_settled = set(), False
    while not is_settled:
        is_settled = True
        for name, rule in rules.items():
            state = value_of(rule, scope_at(name, t + JUST_AFTER))
            if state != person.events[name].state:
                if name in changed:
                    raise RunMustStop(f"the rule for {name} undoes its own change")
                person.events[name].force(state, t)
                changed.add(name)
                is_settled = False
            # For the rows, whoever has an event under way is not at risk from this instant on.
            person.events[name].at_risk = not state


def _advance(nodes, conditions, person, scope_at, start, max_t):
    """Lets the hazards run over one cell of the grid, or less. Returns the time reached, and whose onset it is."""
    at_risk = {name: node for name, node in nodes.items() if person.events[name].at_risk}
    due = [time for name in nodes for time in (person.events[name].ends, person.events[name].free)]
    stop = min(max_t, (start // CELL + 1) * CELL, *(time for time in due if time > start + ROUNDING))
    watched = [(name, partial(hazard_of, node)) for name, node in at_risk.items()]
    for name, function in watched + [(name, partial(value_of, text)) for name, text in conditions.items()]:
        stop = hazards.end_of_piece(partial(_pieces, function, partial(scope_at, name)), start, stop)
    stop = max_t if max_t - stop < ROUNDING else stop

    rates = {name: partial(_value, function, partial(scope_at, name)) for name, function in watched}
    beginning = None
    for name, rate in rates.items():
        if hazards.area(rate, start, stop) >= (budget := person.events[name].budget):
            stop, beginning = hazards.time_to_spend(budget, rate, start, stop), name
    for name, rate in rates.items():
        person.events[name].budget -= hazards.area(rate, start, stop)
    return stop, beginning


def _value(function, scope_at, t):
    return function(scope_at(t))


def _pieces(function, scope_at, t):
    function(scope := scope_at(t))
    return scope.pieces


def hazard_of(node, scope):
    """The hazard of a `next_time` node at the scope's time."""
    if "rate" in node:
        hazard = value_of(node["rate"], scope)
    elif (eta := predictor(node, scope)) is None or node.get("model") == "aalen":
        hazard = eta
    else:
        hazard = math.exp(eta) * (_baseline_hazard(node, scope) if "model" in node else 1)
    if hazard is None or hazard < 0:
        raise RunMustStop(f"a hazard of {hazard}")
    return hazard


def _baseline_hazard(node, scope):
    if "basehaz" in node:
        return value_of(node["basehaz"], scope)
    scale, shape = value_of(node["lambda"], scope), value_of(node.get("gamma", 1), scope)
    if node.get("surv_dist") == "gompertz":
        return scale * math.exp(shape * scope.t)
    return scale * shape * scope.t ** (shape - 1)
