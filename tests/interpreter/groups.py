"""Whose noise a node with `per` draws from, and the people that `levels` make."""

from interpreter.expressions import value_of
from interpreter.scope import Scope, key_of
from simdag_cli.numerics import keyed


def for_group(per, scope):
    """The scope in which a node draws for the person's group, or None if they are in none."""
    if per in (None, ".id"):
        return scope
    value = 1 if per == ".replicate" else value_of(per, scope)
    if value is None:
        return None
    first, second = scope.world.words
    number = keyed.digest(value)[0] if isinstance(value, str) else int(value)
    return scope.but(group_key=key_of(first ^ keyed.digest("per")[0], second, number))


def level_numbers(world, stand_in):
    """The level columns of each person. `stand_in` makes someone of whom only such columns are known."""
    first, *others = world.spec["levels"]
    units = [{first["name"]: number} for number in range(1, world.spec["run"]["n"] + 1)]
    for level in others:
        scopes = [Scope(world, stand_in(unit), level["name"], at_baseline=True) for unit in units]
        sizes = [int(value_of(level["size"], scope)) for scope in scopes]
        units = [dict(unit) for unit, size in zip(units, sizes, strict=True) for _ in range(size)]
        for number, unit in enumerate(units if level is not others[-1] else (), 1):
            unit[level["name"]] = number
    return units
