"""One person in continuous time, by the rules under "What holds at an instant" in the manual."""

import math
from functools import partial

from interpreter import hazards, laws
from interpreter.events import SUFFIXES
from interpreter.expressions import tree_of, value_of
from interpreter.hazards import CELL, JUST_AFTER, ROUNDING
from interpreter.predictors import mean_of, predictor
from interpreter.scope import Scope, uniform
from interpreter.states import state_at
from interpreter.survival import cumulative_hazard
from interpreter.values import RunMustStop, holds
from simdag_cli.expr.syntax import names_in


def follow(world, person):
    """Fills `person.steps` with the state at each instant that matters, and from then on."""
    events = {name: node for name, node in world.td_nodes.items() if name in person.events}
    visits = {name: node for name, node in world.td_nodes.items() if name not in events}
    world.hide(events, Scope(world, person, "", at_baseline=True))
    settings = {name: world.settings.get(name, node) for name, node in events.items()}
    nodes = {name: setting for name, setting in settings.items() if isinstance(setting, dict)}
    rules = _readers_last({name: setting for name, setting in settings.items() if name not in nodes})
    max_t, remove_if = world.spec["run"]["max_t"], world.spec["run"].get("remove_if")

    def scope_at(name, t, **fields):
        return Scope(world, person, name, t, purpose=world.purposes.get(name, ()), **fields)

    t, beginning = 0.0, None
    while True:
        for name in nodes:
            person.events[name].expire(t + ROUNDING)
        if beginning:
            person.events[beginning].begin_by_chance(nodes[beginning], scope_at(beginning, t))
            person.events[beginning].at_risk = False
        _apply(rules, person, scope_at, t)
        person.steps.append(_snapshot(person, t))
        checks = scope_at("remove_if", t, slack=ROUNDING), scope_at("remove_if", t + JUST_AFTER)
        if visits and t < max_t and abs(t - round(t)) < ROUNDING:
            reads_visits = remove_if and any(name.name in visits for name in names_in(tree_of(remove_if)))
            if any(holds(value_of(remove_if, scope)) for scope in checks[: 1 if reads_visits else 2]):
                return
            _visit(world, person, visits, round(t) + 1)
            person.steps.append(_snapshot(person, t) | {"just after": True})
            checks = checks[1:]
        if t == max_t or any(holds(value_of(remove_if, scope)) for scope in checks):
            return
        t, beginning = _advance(nodes, {**rules, "remove_if": remove_if}, person, scope_at, t, max_t)


def _visit(world, person, nodes, step):
    for name, node in nodes.items():
        person.now |= world.drawn(node, Scope(world, person, name, step, at_visit=True))
        person.visited[name] = step
    world.hide(nodes, Scope(world, person, "", step, at_visit=True))


def cut_at_break(world):
    """Ends everyone's steps at the first instant at which, or just after which, `break_if` holds."""
    condition, everyone = world.spec["run"]["break_if"], world.scopes_of_everyone
    for t in sorted({state["t"] for person in world.people for state in person.steps}):
        states = {person.id: state for person in world.people if (state := state_at(person, t))}
        staying = [person.id for person in world.people if person.steps[-1]["t"] > t + ROUNDING]
        for counted in filter(None, (states, staying)):
            people = [Scope(world, world.people[one - 1], "estimand", t, own=states[one]) for one in counted]
            world.scopes_of_everyone = lambda scope, people=people: people
            if holds(value_of(condition, people[0])):
                for person in (world.people[one - 1] for one in states):
                    person.steps = [state for state in person.steps if state["t"] < t - ROUNDING] + [states[person.id]]
                for event in (event for person in world.people for event in person.events.values()):
                    event.onsets = [onset for onset in event.onsets if onset <= t + ROUNDING]
                world.scopes_of_everyone = everyone
                return
    world.scopes_of_everyone = everyone


def _snapshot(person, t):
    state = person.now | {"t": t, "visit": max(person.visited.values(), default=0)}
    for name, event in person.events.items():
        state |= event.variables(t) | {f"{name} at risk": event.at_risk}
    return state


def _readers_last(rules):
    """The rules, each after those that it reads. Those in a circle stay as they are written."""
    ordered, waiting = {}, dict(rules)

    def is_ready(name):
        read = {one.name for one in names_in(tree_of(str(rules[name])))}
        return not any(other + suffix in read for other in waiting.keys() - {name} for suffix in SUFFIXES)

    while waiting:
        name = next(filter(is_ready, waiting), next(iter(waiting)))
        ordered[name] = waiting.pop(name)
    return ordered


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
    waits = {
        name: _end_of_wait(at_risk.pop(name), scope_at(name, start)) for name in [*at_risk] if "wait" in nodes[name]
    }
    due += waits.values()
    stop = min(max_t, (start // CELL + 1) * CELL, *(time for time in due if time > start + ROUNDING))
    watched = [(name, partial(hazard_of, node)) for name, node in at_risk.items()]
    for name, function in watched + [(name, partial(value_of, text)) for name, text in conditions.items()]:
        stop = hazards.end_of_piece(partial(_pieces, function, partial(scope_at, name)), start, stop)
    stop = max_t if max_t - stop < ROUNDING else stop

    rates = {name: partial(_value, function, partial(scope_at, name)) for name, function in watched}
    beginning = next((name for name, time in waits.items() if abs(time - stop) < ROUNDING), None)
    for name, rate in rates.items():
        if hazards.area(rate, start, stop) >= (budget := person.events[name].budget):
            stop, beginning = hazards.time_to_spend(budget, rate, start, stop), name
    for name, rate in rates.items():
        person.events[name].budget -= hazards.area(rate, start, stop)
    return stop, beginning


def _end_of_wait(node, scope):
    event = scope.person.events[scope.node]
    law = laws.CONTINUOUS[node["wait"]["type"]]
    given = {key: value_of(value, scope) for key, value in node["wait"].items() if key != "type"}
    noise = uniform(scope.person.key, scope.node, *scope.purpose, "wait", counter=len(event.onsets))
    return max(event.free, 0) + law(**given).draw(noise)


def _value(function, scope_at, t):
    return function(scope_at(t))


def _pieces(function, scope_at, t):
    function(scope := scope_at(t))
    return scope.pieces


def hazard_of(node, scope):
    """The hazard of a `next_time` node at the scope's time."""
    if "rate" in node or "prob_fun" in node:
        hazard = value_of(node.get("rate", node.get("prob_fun")), scope)
    elif "link" in node:
        hazard = mean_of(node, scope, "log")
    elif "baseline" in node:
        total, step = cumulative_hazard(node, scope, predictor(node, scope)), 1e-5 * scope.t
        hazard = (total(scope.t + step) - total(scope.t - step)) / (2 * step)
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
