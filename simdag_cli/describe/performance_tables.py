"""A performance table as people read it: each figure rounded to suit its Monte Carlo error, which follows it."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simdag_cli.analysis.performance.measures import MEASURES, grouping_columns
from simdag_cli.describe.report.markup import whole_page
from simdag_cli.describe.text_tables import (
    TERMINAL_WIDTH,
    TextTable,
    for_html,
    for_latex,
    for_markdown,
    for_terminal,
)

ERRORS_NOTE = "Monte Carlo standard errors are in parentheses."
_MAIN_MEASURES = ("bias", "empirical_se", "coverage", "rejection", "failures", "warnings")
_MOST_DECIMALS = 6
_LARGEST_PLAIN = 1e7
_NO_FIGURE = "–"


@dataclass(frozen=True)
class _Group:
    """One group's values in the columns that name it, and its printed figures by method and measure."""

    labels: dict[str, str]
    figures: dict[tuple[str, str], str]


def value_text(value: Any) -> str:
    """A value of a grouping column, as a spec would spell it."""
    if pd.isna(value):
        return "NA"
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def group_title(labels: Mapping[str, str]) -> str:
    """A group's name in one line. A scenario's or an estimand's name stands for itself."""
    own_names = (".scenario", "estimand")
    return ", ".join(text if name in own_names else f"{name} = {text}" for name, text in labels.items())


def naming_columns(table: pd.DataFrame, by: Sequence[str]) -> list[str]:
    """Those of the grouping columns that it takes to tell the groups apart. A scenario's name stands for its keys."""
    if ".scenario" in by:
        values_in_a_scenario = table.groupby(".scenario", observed=True, dropna=False)[list(by)].nunique(dropna=False)
        by = [name for name in by if name == ".scenario" or values_in_a_scenario[name].max() > 1]
    return [name for name in by if table[name].nunique(dropna=False) > 1]


def figure_text(value: float, mcse: float, decimals: int, sign: str = "") -> str:
    """A figure and its error with `decimals` decimals, or with more where the error would show as 0."""
    if math.isnan(value):
        return "NA"
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    if 0 < mcse < 10.0**-decimals / 2:
        decimals = -math.floor(math.log10(mcse))
    is_plain = decimals <= _MOST_DECIMALS and abs(value) < _LARGEST_PLAIN
    text = f"{value:z.{decimals}f}{sign}" if is_plain else f"{value:z.2e}{sign}"
    if not math.isfinite(mcse):
        return text
    return f"{text} ({mcse:.{decimals}f})" if is_plain else f"{text} ({mcse:.0e})"


def _decimals_for(mcse: float) -> int:
    """The decimals that show an error to one or two digits: 0.004, but 0.0012."""
    return max(-math.floor(math.log10(mcse / 3)), 0) if 0 < mcse < math.inf else 0


def _printed_figures(performance: pd.DataFrame) -> list[str]:
    """The text of each row. The rows of one measure and estimand share their decimals, so that they line up."""
    texts = [""] * len(performance)
    alike = [name for name in ("measure", "estimand") if name in performance]
    keys = performance[alike].map(value_text)
    for rows in keys.groupby(alike).indices.values():
        unit = MEASURES[performance["measure"].iloc[rows[0]]].unit
        scale = 100 if unit == "share" else 1
        values, errors = (performance[name].to_numpy()[rows] * scale for name in ("value", "mcse"))
        known_errors = errors[np.isfinite(errors) & (errors > 0)]
        for row, value, mcse in zip(rows, values, errors, strict=True):
            if unit == "count":
                texts[row] = f"{value:,.0f}"
            elif unit != "number":
                texts[row] = figure_text(value, mcse, 1, "%")
            else:
                # A figure without an error gets about three digits.
                typical = float(np.median(known_errors)) if known_errors.size else abs(value) / 30
                texts[row] = figure_text(value, mcse, _decimals_for(typical))
    return texts


def _groups(performance: pd.DataFrame) -> list[_Group]:
    names = naming_columns(performance, grouping_columns(performance))
    groups: dict[tuple[str, ...], _Group] = {}
    rows = performance[["method", "measure", *names]].itertuples(index=False, name=None)
    for (method, measure, *values), text in zip(rows, _printed_figures(performance), strict=True):
        labels = tuple(map(value_text, values))
        group = groups.setdefault(labels, _Group(dict(zip(names, labels, strict=True)), {}))
        group.figures[method, measure] = text
    return list(groups.values())


def _methods(groups: Sequence[_Group]) -> list[str]:
    return list(dict.fromkeys(method for group in groups for method, _ in group.figures))


def measure_tables(performance: pd.DataFrame) -> dict[str, TextTable]:
    """A table for each measure, with a row for each group and a column for each method."""
    groups, tables = _groups(performance), {}
    methods, present = _methods(groups), set(performance["measure"])
    for measure in (name for name in MEASURES if name in present):
        names = [name.removeprefix(".") for name in groups[0].labels]
        rows = [
            [*group.labels.values(), *(group.figures.get((method, measure), _NO_FIGURE) for method in methods)]
            for group in groups
        ]
        tables[measure] = TextTable([*names, *methods], rows, len(names), MEASURES[measure].title)
    return tables


def readable_tables(performance: pd.DataFrame) -> list[TextTable]:
    """Every figure, with a column for each method: in one table if there is one group, else in one a measure."""
    tables = list(measure_tables(performance).values())
    if not tables or tables[0].labels:
        return tables
    return [TextTable(["Measure", *tables[0].head], [[one.title, *one.rows[0]] for one in tables], 1, "Performance")]


def terminal_text(performance: pd.DataFrame, *, every_measure: bool = False) -> str:
    """The main measures, in a small table for each group; or with `every_measure`, the readable tables."""
    tables = readable_tables(performance) if every_measure else [table for _, table in _main_tables(performance)]
    return "\n\n".join([*map(for_terminal, tables), textwrap.fill(ERRORS_NOTE, TERMINAL_WIDTH)]) + "\n"


def main_table(performance: pd.DataFrame) -> TextTable:
    """The main measures in one table, with a row for each group and method."""
    tables = _main_tables(performance)
    if not tables:
        return TextTable(["Method"], [])
    group, first = tables[0]
    names = [name.removeprefix(".") for name in group.labels]
    rows = [[*group.labels.values(), *row] for group, table in tables for row in table.rows]
    return TextTable([*names, *first.head], rows, len(names) + 1)


def _main_tables(performance: pd.DataFrame) -> list[tuple[_Group, TextTable]]:
    measures = _main_measures(performance)
    head = ["Method", *(MEASURES[name].title for name in measures)]
    tables = []
    for group in _groups(performance):
        rows = [
            [method, *(group.figures.get((method, name), _NO_FIGURE) for name in measures)]
            for method in _methods([group])
        ]
        tables.append((group, TextTable(head, rows, 1, group_title(group.labels))))
    return tables


def _main_measures(performance: pd.DataFrame) -> list[str]:
    present = set(performance["measure"])
    measures = [name for name in _MAIN_MEASURES if name in present]
    with_mean, with_bias = ((performance["measure"] == name).sum() for name in ("mean", "bias"))
    return ["mean", *measures] if with_bias < with_mean else measures


def _csv(performance: pd.DataFrame) -> str:
    spelled = {
        name: performance[name].map(value_text) for name in performance if pd.api.types.is_bool_dtype(performance[name])
    }
    return str(performance.assign(**spelled).to_csv(index=False, lineterminator="\n"))


def _markdown(performance: pd.DataFrame) -> str:
    return "\n\n".join([*map(for_markdown, readable_tables(performance)), ERRORS_NOTE]) + "\n"


def _latex(performance: pd.DataFrame) -> str:
    tables = [
        TextTable(one.head, one.rows, one.labels, f"{one.title}. {ERRORS_NOTE}") for one in readable_tables(performance)
    ]
    return "\n\n".join(map(for_latex, tables)) + "\n"


def _html(performance: pd.DataFrame) -> str:
    body = "\n".join(map(for_html, readable_tables(performance)))
    return whole_page("Performance of the methods", [ERRORS_NOTE], {"Measures": body})


FORMATS: dict[str, Callable[[pd.DataFrame], str]] = {"csv": _csv, "md": _markdown, "tex": _latex, "html": _html}


def formatted(performance: pd.DataFrame, extension: str) -> str:
    """The text of a file with this extension. CSV keeps every digit, and the layout of the performance table."""
    return FORMATS[extension](performance)
