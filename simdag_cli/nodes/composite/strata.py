"""Strata: the combinations of some parents' levels, written as `TRUE.low`."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product

from simdag_cli.errors import Diagnostic, listing, suggest
from simdag_cli.expr import operators
from simdag_cli.expr.term import Term, invalid, literal
from simdag_cli.expr.types import ValueType
from simdag_cli.expr.values import level_text
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.places import Place

Level = bool | int | float | str
_BOOLEANS = {"TRUE": True, "True": True, "true": True, "FALSE": False, "False": False, "false": False}
_MOST_SUGGESTED = 1000


def stratum_conditions(parents: Sequence[Term], keys: Iterable[str], place: Place, context: Context) -> list[Term]:
    """For each key, the condition that someone is in its stratum."""
    types, seen, conditions = [parent.type for parent in parents], dict[tuple[Level, ...], str](), []
    for key in keys:
        span = Expression(key, place.child(key)).span
        readings = list(islice(_readings(key.split("."), types), 2))
        if len(readings) == 1 and seen.setdefault(readings[0], key) == key:
            tests = [
                operators.chain([parent, literal(level, span)], ["=="], span)
                for parent, level in zip(parents, readings[0], strict=True)
            ]
            conditions.append(operators.chain(tests, ["&"] * (len(tests) - 1), span) if tests[1:] else tests[0])
            continue
        conditions.append(invalid(span))
        if not readings:
            message, hint = f"no levels of the parents form the stratum `{key}`", _hint(key, parents)
        elif len(readings) > 1:
            message, hint = f"the stratum `{key}` can be read in two ways", "use levels without a `.` in them"
        else:
            message, hint = f"`{key}` is the same stratum as `{seen[readings[0]]}`", ""
        if all(one.kind != "invalid" for one in types):
            context.binder.diagnostics.append(Diagnostic(message, span.place.location(key=True), hint))
    return conditions


def uncovered(parents: Sequence[Term], keys: Iterable[str]) -> list[str]:
    """Some of the strata that no key names, if all the parents' levels are known."""
    types = [parent.type for parent in parents]
    named = {reading for key in keys for reading in islice(_readings(key.split("."), types), 1)}
    return [_key(stratum) for stratum in islice((one for one in _strata(types) if one not in named), 5)]


def _key(stratum: Sequence[Level]) -> str:
    return ".".join(map(level_text, stratum))


def _levels(value_type: ValueType) -> Sequence[Level]:
    return (False, True) if value_type.kind == "boolean" else value_type.levels or value_type.values


def _strata(types: Sequence[ValueType]) -> Iterator[tuple[Level, ...]]:
    return product(*map(_levels, types))


def _readings(pieces: Sequence[str], types: Sequence[ValueType]) -> Iterator[tuple[Level, ...]]:
    """Every way to read the pieces of a key as one level per parent. A level may itself hold a dot."""
    if not types or not pieces:
        yield from [()] if not types and not pieces else []
        return
    for length in range(1, len(pieces) - len(types) + 2):
        level = _level(".".join(pieces[:length]), types[0])
        if level is not None:
            yield from ((level, *rest) for rest in _readings(pieces[length:], types[1:]))


def _level(text: str, value_type: ValueType) -> Level | None:
    if value_type.kind == "boolean":
        return _BOOLEANS.get(text)
    if value_type.kind == "label":
        return text if text in value_type.levels else None
    if re.fullmatch(r"-?\d{1,15}", text) and value_type.is_numeric:
        return int(text) if not value_type.values or int(text) in value_type.values else None
    if value_type.kind == "number" and re.fullmatch(r"-?\d+(\.\d+)?(e[+-]?\d+)?", text) and math.isfinite(float(text)):
        return float(text)
    return None


def _hint(key: str, parents: Sequence[Term]) -> str:
    guess = suggest(key, map(_key, islice(_strata([parent.type for parent in parents]), _MOST_SUGGESTED)))
    levels = (
        f"`{parent.span.text}` is {listing(map(level_text, _levels(parent.type))) or parent.type}" for parent in parents
    )
    return f"{guess} {'; '.join(levels)}".strip()
