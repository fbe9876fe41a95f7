"""Running a replicate: the baseline, and then the steps."""

from interpreter.continuous_time import cut_at_break, follow
from interpreter.events import EVENT_TYPES, Event
from interpreter.expressions import value_of
from interpreter.interventions import reads_natural
from interpreter.node_types import draw
from interpreter.scope import Scope
from interpreter.values import holds
from interpreter.world import variables_of


def simulate(world):
    """Fills in the world's people, and returns it."""
    for person in world.people:
        for variable in world.baseline_owners:
            world.baseline_value(person, variable)
    for person in world.people:
        world.hide(world.nodes, Scope(world, person, "", at_baseline=True))
        _start(world, person)
    if world.continuous:
        for person in world.people:
            follow(world, person)
        if "break_if" in world.spec["run"]:
            cut_at_break(world)
    elif world.td_nodes:
        for person in world.people:
            person.steps.append(_snapshot(person, 0))
        for t in range(1, world.spec["run"]["max_t"] + 1):
            if not _step(world, t):
                break
    return world


def _start(world, person):
    for name, node in world.td_nodes.items():
        if node["type"] in EVENT_TYPES:
            state = person.baseline.get(f"{name}_event", person.baseline.get(name, 0))
            scope = Scope(world, person, name, at_baseline=True)
            prevalent = value_of(node.get("prevalent", False), scope)
            person.events[name] = Event(name, person.key, int(state or prevalent), world.purposes.get(name, ()))
            running = world.settings.get(name, node)
            running = node if reads_natural(running) else running
            if isinstance(running, dict) and (prevalent or (state and world.continuous)):
                person.events[name].run_from(running, scope.but(reader="durations"), int(prevalent or 1))
            person.now |= person.events[name].variables(0)
        else:
            person.now |= {variable: person.baseline.get(variable) for variable in variables_of(node)}


def _snapshot(person, t):
    return person.now | {"t": t} | {f"{name} at risk": event.at_risk for name, event in person.events.items()}


def _step(world, t):
    """Does one step for all who are still followed. Returns whether the replicate goes on."""
    people, run = [person for person in world.people if person.followed], world.spec["run"]
    for name, node in world.td_nodes.items():
        # Nobody sees a node's new value until everyone has one.
        updates = [_updated(node, Scope(world, person, name, t)) for person in people]
        for person, update in zip(people, updates, strict=True):
            person.now |= update
        world.updated[name] = t
    for person in people:
        world.hide(world.td_nodes, Scope(world, person, "", t))
        person.steps.append(_snapshot(person, t))
    leaving = [holds(value_of(run.get("remove_if"), Scope(world, person, "remove_if", t))) for person in people]
    ends = holds(value_of(run.get("break_if"), Scope(world, people[0], "break_if", t)))
    for person, leaves in zip(people, leaving, strict=True):
        person.followed = not leaves
    return not all(leaving) and not ends


def _updated(node, scope):
    if node["type"] not in EVENT_TYPES:
        return scope.world.drawn(node, scope)
    event, setting = scope.person.events[scope.node], scope.world.setting_for(scope)
    if setting is None:
        event.trial(node, scope)
    elif reads_natural(setting):
        event.modify(node, scope, lambda state: value_of(setting, scope.but(own={("natural", scope.node): state})))
    elif not isinstance(setting, dict):
        event.force(value_of(setting, scope), scope.t)
    elif setting["type"] in EVENT_TYPES:
        event.trial(setting, scope.within(*event.purpose))
    else:
        event.force(draw(setting, scope.within(*event.purpose)), scope.t)
    return event.variables(scope.t)
