"""Lets expressions read the columns of a dataset."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.errors import listing, suggest
from simdag_cli.expr.binder import TIME_NAMES, Scope
from simdag_cli.expr.frame import Frame, Population, Read
from simdag_cli.expr.operators import level_test
from simdag_cli.expr.syntax import Name
from simdag_cli.expr.term import Term, reading
from simdag_cli.expr.types import BOOLEAN, INTEGER, NUMBER, ValueType, labelled
from simdag_cli.expr.values import NA, Floats, Value, as_number, look_up, spread

_TIME_COLUMNS = (*TIME_NAMES, ".time")


class ColumnScope(Scope):
    """Where a name is a column, a param, or R's dummy name for a level of a column. `t` is the column `.time`."""

    def __init__(self, columns: Mapping[str, ValueType], params: Mapping[str, Term]) -> None:
        self.columns, self.params = columns, params

    def resolve(self, name: Name, lag: int) -> Term:
        word, span = name.name, name.span
        if word in self.columns:
            return reading(Read(word, word), self.columns[word], span)
        if word in self.params:
            return replace(self.params[word], span=span)
        dummies = [
            (column, word[len(column) :])
            for column, value_type in self.columns.items()
            if word.startswith(column) and word[len(column) :] in level_names(value_type)
        ]
        if len(dummies) > 1:
            meanings = listing(f'{column} == "{level}"' for column, level in dummies)
            raise span.fault(f"`{word}` is ambiguous: it could be {meanings}", "write the one that you mean")
        if dummies:
            column, level = dummies[0]
            return level_test(self.resolve(Name(span, column), lag), level, span)
        hint = suggest(word, [*self.columns, *self.params]) or f"its columns are {listing(self.columns)}"
        raise span.fault(f"the dataset has no column `{word}`", hint)

    def time_type(self, name: Name) -> ValueType:
        for column in _TIME_COLUMNS:
            if column in self.columns:
                return self.columns[column]
        raise name.span.fault(f"the dataset has no column `.time` for `{name.name}`", f"it has {listing(self.columns)}")

    def columns_read(self, terms: Iterable[Term]) -> list[str]:
        """The columns that some terms need. Raises `SpecError` if one reads `.id`, and there is none."""
        names = []
        for part in (part for term in terms for part in term.walk()):
            if part.op == "read":
                names.append(part.read.variable)
            elif part.op == "time":
                names.append(next(column for column in _TIME_COLUMNS if column in self.columns))
            elif part.op == "id" and ".id" in self.columns:
                names.append(".id")
            elif part.op == "id":
                hint = "use the name that `output.rename` gives it, or set `output.id: true`"
                raise part.span.fault("the dataset has no column `.id`", hint)
        return list(dict.fromkeys(names))


def level_names(value_type: ValueType) -> tuple[str, ...]:
    """The levels of a boolean or a label, as R writes them. Numbers have none."""
    return ("FALSE", "TRUE") if value_type.kind == "boolean" else value_type.levels


class ColumnFrame(Frame):
    """The rows of a dataset, as expressions see them. An aggregate runs over all the rows."""

    def __init__(self, columns: Mapping[str, Value], size: int) -> None:
        self.columns, self.size, self.rows = columns, size, None
        self.time = next((columns[name] for name in _TIME_COLUMNS if name in columns), NA)
        no_draws, ids = np.uint64(0), columns[".id"] if ".id" in columns else np.arange(1, size + 1)
        self.population = Population(size, ids, np.int64(1), (no_draws, no_draws), np.empty(0, np.uint64))

    def read(self, read: Read) -> Value:
        return self.columns[read.variable]

    def numbers(self, term: Term) -> Floats:
        """A term's value in each row. Labels give their codes, and NA is NaN."""
        return spread(as_number(evaluate(term, self)), self.size)


def frame_of(table: pa.Table, types: Mapping[str, ValueType]) -> ColumnFrame:
    """The frame of those columns of a table that are named in `types`."""
    try:
        columns = {name: _values(table.column(name), value_type) for name, value_type in types.items()}
    except KeyError:
        raise FitFailure(f"the dataset lacks {listing(set(types) - set(table.column_names))}") from None
    return ColumnFrame(columns, table.num_rows)


def _values(column: pa.ChunkedArray, value_type: ValueType) -> Value:
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if value_type.kind != "label":
        return as_number((array.cast(pa.float64(), safe=False) if array.null_count else array).to_numpy(False))
    coded = array if pa.types.is_dictionary(array.type) else array.dictionary_encode()
    codes, levels = coded.indices.to_numpy(False), tuple(coded.dictionary.to_pylist())
    if levels == value_type.levels:
        return codes
    if unknown := set(levels) - set(value_type.levels):
        raise FitFailure(f"the dataset has the unforeseen levels {listing(sorted(unknown))}")
    return look_up(np.array([*map(value_type.levels.index, levels), 0]), codes)


def column_types(table: pa.Table) -> dict[str, ValueType]:
    """The types of a table's columns. Plain text has its levels in sorted order, as in R."""
    types = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_dictionary(column.type):
            types[name] = labelled(level for chunk in column.chunks for level in chunk.dictionary.to_pylist())
        elif pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            types[name] = labelled(sorted(column.drop_null().unique().to_pylist()))
        elif pa.types.is_boolean(column.type):
            types[name] = BOOLEAN
        else:
            types[name] = INTEGER if pa.types.is_integer(column.type) else NUMBER
    return types
