"""What `effect` gives for an expression of aggregates, over the people of some simulated replicates."""

from interpreter.across import AGGREGATES
from interpreter.expressions import evaluate, tree_of, value_of
from interpreter.scope import Scope
from interpreter.shapes import state_at
from interpreter.values import RunMustStop, holds


def _scope(world, person, at=None):
    """A person as they were at a time, or at their last followed step if that is earlier."""
    state = (at is not None and state_at(world, person, at)) or (person.steps[-1] if person.steps else {})
    return Scope(world, person, "estimand", state.get("t", 0), own=state)


def subgroup(worlds, condition):
    """The `.id`s that meet a condition at the end of follow-up, for each replicate."""
    return [{one.id for one in world.people if holds(value_of(condition, _scope(world, one)))} for world in worlds]


def estimand(worlds, aggregate, at=None, members=None):
    """The value of one aggregate, such as `mean(Y)`. A sum is that of one replicate, on average."""
    call = tree_of(aggregate)
    values = [
        evaluate(call.arguments[0], _scope(world, person, at))
        for index, world in enumerate(worlds)
        for person in world.people
        if members is None or person.id in members[index]
    ]
    if not values or None in values:
        raise RunMustStop("an estimand of nobody, or of NA")
    value = AGGREGATES[call.function.name](values)
    return value / len(worlds) if call.function.name == "sum" else value
