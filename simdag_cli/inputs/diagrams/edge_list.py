"""A `from,to[,beta]` table as a diagram."""

import re
from functools import partial

import numpy as np

from simdag_cli.errors import Diagnostic, Location, fault, listing
from simdag_cli.inputs.diagrams.diagram import Arrow, Diagram
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.inputs.tables.spelling import ANY_NUMBER

# The last pair is that of `edges()` in the R package dagitty.
_ENDS = (("from", "to"), ("source", "target"), ("parent", "child"), ("v", "w"))


def end_columns(table: Table) -> tuple[str, str]:
    """The names of the columns that say where each edge starts and where it ends."""
    names = {name.lower(): name for name in table.columns}
    for start, end in _ENDS:
        if start in names and end in names:
            return names[start], names[end]
    remedy = table.options.offer("rename", dict(zip(table.columns, _ENDS[0], strict=False)))
    hint = f"this one has {listing(table.columns)}; if the first two are meant, {remedy}"
    raise fault("an edge list needs the columns `from` and `to`", Location(table.file), hint)


def edge_list_diagram(table: Table, warnings: list[Diagnostic]) -> Diagram:
    """The diagram that has an arrow for each row of an edge list."""
    names = {name.lower(): name for name in table.columns}
    ends = end_columns(table)
    if "lag" in names and (lagged := np.flatnonzero(table.columns[names["lag"]].values > 0)).size:
        hint = "import the arrows with lag 0, and then move nodes to `td_nodes`"
        raise fault("a skeleton has no time, so it takes no lagged arrow", table.locate(lagged[0], names["lag"]), hint)
    used = [*ends, *(names[key] for key in ("beta", "lag") if key in names)]
    signs = ["->"] * table.rows
    if ends[0].lower() == "v" and "e" in names:
        signs = _variables(table, names["e"])
        used += [names[key] for key in ("e", "x", "y") if key in names]  # The last two place the arrow in a picture.
    if unused := [name for name in table.columns if name not in used]:
        hint = "" if "beta" in names else "coefficients go in a column called `beta`"
        warnings.append(Diagnostic(f"ignoring {listing(unused)}", Location(table.file), hint, "warning"))
    sources, targets = (_variables(table, end) for end in ends)
    betas = _betas(table, names["beta"]) if "beta" in names else [None] * table.rows
    diagram = Diagram(table.file)
    for row, (source, sign, target, beta) in enumerate(zip(sources, signs, targets, betas, strict=True)):
        if sign not in ("->", "<-", "<->"):
            hint = "write `->`, `<-` or `<->`"
            raise fault(f"the edge `{sign}` has no clear direction", table.locate(row, names["e"]), hint)
        diagram.roles |= {source: set(), target: set()}
        start, end = (target, source) if sign == "<-" else (source, target)
        diagram.arrows.append(Arrow(start, end, partial(table.locate, row), beta, sign == "<->"))
    return diagram


def _variables(table: Table, name: str) -> list[str]:
    column = table.columns[name]
    if (missing := np.flatnonzero(np.isnan(column.values))).size:
        hint = 'every row needs both ends; a variable called NA needs quotes: "NA"'
        raise fault("this cell names no variable", table.locate(missing[0], name), hint)
    if column.kind in ("boolean", "number"):
        # Read as values, the names 1.1 and 1.10 have become one.
        hint = f"if they are names, {table.options.offer('types', {name: 'label'})}"
        raise fault(f"`{name}` holds {column.kind}s, not names", table.locate(0, name), hint)
    return [column.levels[value] if column.levels else str(value) for value in column.values.tolist()]


def _betas(table: Table, name: str) -> list[float | None]:
    column = table.columns[name]
    values = column.values.astype(np.float64)
    is_bad = np.isinf(values) if column.kind in ("integer", "number") else ~np.isnan(values)
    if column.kind == "label":
        is_text = [not re.fullmatch(ANY_NUMBER, level) for level in column.levels]
        is_bad = np.isin(values, np.flatnonzero(is_text)) if any(is_text) else is_bad
    if is_bad.any():
        raise fault("`beta` must be a finite number, or empty", table.locate(int(is_bad.argmax()), name))
    return [None if np.isnan(value) else value for value in values.tolist()]
