"""How results show themselves: as text under `print` and in IPython, and as HTML in a notebook."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from typing import Any, Self, TypeVar

from simdag_cli.describe.answer_tables import NotedTable
from simdag_cli.describe.report.markup import note
from simdag_cli.describe.text_tables import for_html, for_terminal, wrapped_lines

_MOST_ROWS = 200


def for_notebook(body: str) -> str:
    """HTML with a style that reaches nothing else on the page. A `$` in it is not taken for mathematics."""
    style = files(__package__).joinpath("notebook.css").read_text(encoding="utf-8")
    return f'<div class="simdag tex2jax_ignore mathjax_ignore"><style>{style}</style>{body}</div>'


def table_html(answer: NotedTable) -> str:
    """A table and its note, for a notebook. A very long one is cut short."""
    rows = answer.table.rows
    left_out = f"{len(rows) - _MOST_ROWS:,} more rows are not shown." if len(rows) > _MOST_ROWS else ""
    return for_notebook(for_html(replace(answer.table, rows=rows[:_MOST_ROWS])) + note(left_out) + note(answer.note))


def _table_text(answer: NotedTable) -> str:
    return "\n".join([for_terminal(answer.table, all_left=True), *wrapped_lines(answer.note)])


class Printable:
    """Makes IPython show what `print` does."""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        first, *others = str(self).splitlines()
        printer.text(first)
        for line in others:
            printer.break_()
            printer.text(line)


class TabularResult(Printable):
    """A result that shows as a table, alone or with others of its kind."""

    @classmethod
    def _table(cls, results: Sequence[Self], *, is_alone: bool) -> NotedTable:
        raise NotImplementedError

    def __str__(self) -> str:
        return _table_text(self._table([self], is_alone=True))

    def _repr_html_(self) -> str:
        return table_html(self._table([self], is_alone=True))


_Result = TypeVar("_Result", bound=TabularResult)


class ResultList(list[_Result], Printable):
    """A list of results that shows as one table. `pandas.DataFrame(results)` has a row for each."""

    def __str__(self) -> str:
        return _table_text(self[0]._table(self, is_alone=False)) if self else "[]"

    def _repr_html_(self) -> str | None:
        return table_html(self[0]._table(self, is_alone=False)) if self else None

    # IPython would come upon its own printer for lists before an inherited method.
    _repr_pretty_ = Printable._repr_pretty_
