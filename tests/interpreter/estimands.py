"""What `effect` gives for an expression of aggregates, over the people of some simulated replicates."""

from interpreter.across import AGGREGATES
from interpreter.expressions import evaluate, tree_of, value_of
from interpreter.scope import Scope
from interpreter.states import state_at
from interpreter.survival import has_two_columns
from interpreter.values import RunMustStop, holds
from simdag_cli.expr.syntax import names_in


def _scope(world, person, at=None):
    """A person as they were at a time, or at their last followed step if that is earlier."""
    state = (at is not None and state_at(person, at)) or (person.steps[-1] if person.steps else {})
    return Scope(world, person, "estimand", state.get("t", 0), own=state)


def _scope_with_survival_cut(world, person, at):
    """A person at the end of follow-up, but with their survival times censored at `at`."""
    cut = {}
    for name in (name for name, node in world.nodes.items() if has_two_columns(node)):
        time = person.baseline[f"{name}_time"]
        if time is not None and time > at:
            cut |= {f"{name}_time": at, f"{name}_status": 0}
    return _scope(world, person).but(own=cut)


def without_censoring(spec):
    """The spec as `censoring=False` has it. A `basehaz` keeps its `max_time`."""
    if isinstance(spec, list):
        return [without_censoring(item) for item in spec]
    if not isinstance(spec, dict):
        return spec
    is_integrated = any("basehaz" in cause for cause in spec.get("causes", [spec]))
    removed = ("cens_dist", "cens_args") if is_integrated else ("cens_dist", "cens_args", "max_time")
    return {key: without_censoring(value) for key, value in spec.items() if key not in removed}


def subgroup(worlds, condition):
    """The `.id`s that meet a condition at the end of follow-up, for each replicate."""
    return [{one.id for one in world.people if holds(value_of(condition, _scope(world, one)))} for world in worlds]


def estimand(worlds, aggregate, at=None, members=None):
    """The value of one aggregate, such as `mean(Y)`. A sum is that of one replicate, on average."""
    call = tree_of(aggregate)
    is_over_time = any(name.name in ("t", *worlds[0].td_owners) for name in names_in(call))
    is_over_time |= any(worlds[0].dummies.get(name.name, [""])[0] in worlds[0].td_owners for name in names_in(call))
    scope_of = _scope if at is None or is_over_time else _scope_with_survival_cut
    values = [
        evaluate(call.arguments[0], scope_of(world, person, at))
        for index, world in enumerate(worlds)
        for person in world.people
        if members is None or person.id in members[index]
    ]
    if not values or None in values:
        raise RunMustStop("an estimand of nobody, or of NA")
    value = AGGREGATES[call.function.name](values)
    return value / len(worlds) if call.function.name == "sum" else value
