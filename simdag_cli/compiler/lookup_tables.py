"""Compiles the `tables` section: checks each table, and makes it a function of expressions."""

import math
import re
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Diagnostic, SpecError, fault, listing, suggest
from simdag_cli.expr.binder import FUNCTIONS, Binder, Form
from simdag_cli.expr.calls import match
from simdag_cli.expr.checks import need_common_type
from simdag_cli.expr.lookup_table import NO_ROW, BandKey, LabelKey, LookupTable, spelt
from simdag_cli.expr.meanings import applied
from simdag_cli.expr.syntax import Call
from simdag_cli.expr.term import Term, Trait, compound, invalid
from simdag_cli.expr.types import INVALID, ValueType
from simdag_cli.expr.values import NA, is_na, show
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.places import Place
from simdag_cli.spec.lookup_tables import LookupSpec
from simdag_cli.spec.source import Source

_MOST_CELLS = 20_000_000
_FUNCTION_NAME = re.compile(r"[^\W\d][\w.]*")
# Labels that lack more than this share of the table's bands are taken to have bands of their own.
_SHARE_OMITTED = 0.25

Positions = NDArray[np.intp]


def table_forms(source: Source, taken: Collection[str], diagnostics: list[Diagnostic]) -> dict[str, Form]:
    """The function of each table. `taken` are the names of functions beside the built-in ones."""
    forms: dict[str, Form] = {}
    for name, spec in source.spec.tables.items():
        place, lookup = source.spec.place_of("tables").child(name), None
        if name in (*FUNCTIONS, "lag", *taken):
            message = f"there is already a function `{name}`"
            diagnostics.append(Diagnostic(message, place.location(key=True), "rename the table"))
            continue
        if not _FUNCTION_NAME.fullmatch(name):
            hint = "use letters, digits and `_`, and begin with a letter"
            diagnostics.append(Diagnostic(f"`{name}` cannot name a function", place.location(key=True), hint))
        elif not spec.broken and (table := source.attachments.table(spec.path, spec)) is not None:
            try:
                lookup = _laid_out(name, spec, table, diagnostics)
            except SpecError as error:
                diagnostics += error.diagnostics
        forms[name] = partial(_bind, lookup)
    return forms


# Calls


def _bind(table: LookupTable | None, binder: Binder, call: Call) -> Term:
    """The term of a call. `table` is None if it has a fault, which has been reported."""
    if table is None:
        return invalid(call.span)
    args = [binder.bind(tree) for tree in match(call, [key.name for key in table.keys])[0]]
    if INVALID in [need_common_type([argument], argument.span) for argument in args]:
        return invalid(call.span)
    for key, argument in zip(table.keys, args, strict=True):
        _check_argument(table, key, argument)
    term = applied("lookup", table.value_type, call.span, args, table)
    if term.constant is not None and not is_na(term.constant):
        return term
    # Even a miss that is the same for everyone is an error only if it is used.
    return compound("lookup", table.value_type, call.span, args, table, Trait.LOOKS_UP)


def _check_argument(table: LookupTable, key: BandKey | LabelKey, argument: Term) -> None:
    subject, given = f"the key `{key.name}` of `{table.name}`", argument.type
    usage = f"the call is `{table.name}({', '.join(one.name for one in table.keys)})`"
    if isinstance(key, BandKey) and given.kind == "label":
        hint = f"{usage}; if the key is a code, {table.source.options.offer('types', {key.name: 'label'})}"
        raise argument.span.fault(f"{subject} holds numbers, but `{argument.span.text}` is text", hint)
    is_number = given.kind not in ("label", "missing")
    if isinstance(key, LabelKey) and is_number and all(spelt(level) is None for level in key.levels):
        message = f"{subject} holds {listing(key.levels)}, but `{argument.span.text}` is {given}"
        raise argument.span.fault(message, usage)


# Tables


def _laid_out(name: str, spec: LookupSpec, table: Table, diagnostics: list[Diagnostic]) -> LookupTable:
    _check_columns(spec, table)
    keys, positions = zip(*(_key(table, column) for column in spec.keys), strict=True)
    shape = [int(one.max()) + 1 for one in positions]
    if math.prod(shape) > _MOST_CELLS:
        message = f"the keys of `{name}` have too many combinations: the limit is {_MOST_CELLS:,}"
        raise fault(message, spec.place_of("keys").location(), "use fewer keys or wider bands")
    _refuse_duplicates(spec, table, np.ravel_multi_index(positions, shape))
    rows = np.full(shape, NO_ROW, np.int32)
    rows[positions] = np.arange(table.rows)
    diagnostics += _omissions(name, keys, rows, spec.place)
    for axis, key in enumerate(keys):
        if isinstance(key, BandKey):
            rows = np.take_along_axis(rows, _own_band(_has_edge(keys, rows, axis), axis), axis)
    column = table.columns[spec.value]
    cells = np.where(rows == NO_ROW, NA, column.values[rows])
    return LookupTable(name, keys, spec.value, ValueType(column.kind, column.levels), rows, cells, table)


def _check_columns(spec: LookupSpec, table: Table) -> None:
    if not spec.keys:
        raise fault("a table needs at least one key", spec.place_of("keys").location())
    named = [*((key, spec.place_of("keys")) for key in spec.keys), (spec.value, spec.place_of("value"))]
    for index, (column, place) in enumerate(named):
        if column not in table.columns:
            hint = suggest(column, table.columns) or f"its columns are {listing(table.columns)}"
            raise fault(f"{table.file} has no column `{column}`", place.location(), hint)
        if column in spec.keys[:index]:
            raise fault(f"`{column}` is already a key", place.location())
    if not table.rows:
        raise fault(f"{table.file} has no rows", spec.place_of("path").location())


def _key(table: Table, name: str) -> tuple[BandKey | LabelKey, Positions]:
    """A column as a key, and the position of each row along it."""
    column = table.columns[name]
    if (is_missing := is_na(column.values)).any():
        raise fault("a key cannot be missing", table.locate(int(np.argmax(is_missing)), name))
    if column.kind in ("integer", "number"):
        edges, codes = np.unique(column.values.astype(np.float64), return_inverse=True)
        if edges[-1] == np.inf:
            hint = "a key is where its band begins, and the last band has no end"
            raise fault("a key cannot be Inf", table.locate(int(np.argmax(codes)), name), hint)
        return BandKey(name, edges), codes + 1
    used, codes = np.unique(column.values.astype(np.intp), return_inverse=True)
    levels = column.levels or ("FALSE", "TRUE")
    return LabelKey(name, tuple(levels[code] for code in used)), codes + 1


def _refuse_duplicates(spec: LookupSpec, table: Table, cells: Positions) -> None:
    _, firsts, codes = np.unique(cells, return_index=True, return_inverse=True)
    if (is_repeat := firsts[codes] != np.arange(table.rows)).any():
        row = int(np.argmax(is_repeat))
        first, columns = int(firsts[codes[row]]), {name: table.columns[name] for name in spec.keys}
        keys = [f"{name} = {show(one.values[row], ValueType(one.kind, one.levels))}" for name, one in columns.items()]
        line = table.locate(first).line
        message = f"there is already a row for {', '.join(keys)}" + (
            f" (line {line})" if line else f" (row {first + 1})"
        )
        raise fault(message, table.locate(row), "remove one, or add to `keys` the column that tells them apart")


def _has_edge(keys: tuple[BandKey | LabelKey, ...], rows: NDArray[np.int32], axis: int) -> NDArray[np.bool_]:
    """Whether the rows of each combination of labels have each edge of a numeric key."""
    others = tuple(index for index, key in enumerate(keys) if isinstance(key, BandKey) and index != axis)
    return np.asarray((rows != NO_ROW).any(axis=others, keepdims=True))


def _own_band(has_edge: NDArray[np.bool_], axis: int) -> Positions:
    """For each position along an axis, the last at or below it where these labels have an edge; else 0."""
    along: Positions = np.indices(has_edge.shape, sparse=True)[axis]
    return np.maximum.accumulate(has_edge * along, axis)


def _omissions(
    name: str, keys: tuple[BandKey | LabelKey, ...], rows: NDArray[np.int32], place: Place
) -> Iterator[Diagnostic]:
    """Warns where some labels lack a few of the bands that others have, as if rows had been lost."""
    for axis, key in enumerate(keys):
        if isinstance(key, LabelKey):
            continue
        has_edge = _has_edge(keys, rows, axis)
        bands = _own_band(has_edge, axis)
        lacks = ~has_edge & (bands > 0)
        lacks &= lacks.sum(axis, keepdims=True) <= _SHARE_OMITTED * len(key.edges)
        if lacks.any() and (has_edge.sum(axis) == len(key.edges)).any():
            cell = tuple(np.argwhere(lacks)[0])
            labels = [
                f"{one.name} = {one.levels[at - 1]}"
                for one, at in zip(keys, cell, strict=True)
                if isinstance(one, LabelKey)
            ]
            absent, used = (f"{key.name} = {key.edges[at - 1]:.15g}" for at in (cell[axis], bands[cell]))
            message = f"`{name}` has no row for {', '.join([absent, *labels])}, so the row of {used} stands in"
            yield Diagnostic(message, place.location(), "add the row, even if it repeats a value", "warning")
