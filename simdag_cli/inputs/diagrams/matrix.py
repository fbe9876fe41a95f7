"""An adjacency matrix as a diagram: each cell that is not 0 is an arrow from its row to its column."""

from functools import partial

import numpy as np

from simdag_cli.errors import Location, fault, listing, suggest
from simdag_cli.inputs.diagrams.diagram import Arrow, Diagram
from simdag_cli.inputs.tables.columns import Table, number_text


def matrix_diagram(table: Table) -> Diagram:
    """The diagram of a matrix. If any cell is neither 0 nor 1, the cells are the arrows' coefficients."""
    first, *others = table.columns
    has_row_names = table.columns[first].kind == "label" or len(others) == table.rows
    targets = others if has_row_names else [first, *others]
    if len(targets) != table.rows:
        message = f"an adjacency matrix is square, but this one has {table.rows:,} rows and {len(targets):,} columns"
        raise fault(message, Location(table.file), "for a table of `from` and `to`, use --from-edges")
    sources = _row_variables(table, first, targets) if has_row_names else targets
    for name in targets:
        column = table.columns[name]
        is_unfit = ~np.isfinite(column.values) | (column.kind == "label")
        if is_unfit.any():
            hint = "write 0 for no arrow, and 1 or the coefficient for an arrow"
            raise fault("this cell must be a finite number", table.locate(int(is_unfit.argmax()), name), hint)
    cells = np.column_stack([table.columns[name].values for name in targets]).astype(np.float64)
    has_betas = not np.isin(cells, (0, 1)).all()
    diagram = Diagram(table.file, {name: set() for name in targets})
    for row, position in np.argwhere(cells).tolist():
        beta = float(cells[row, position]) if has_betas else None
        locate = partial(table.locate, row, targets[position])
        diagram.arrows.append(Arrow(sources[row], targets[position], locate, beta))
    return diagram


def _row_variables(table: Table, first: str, targets: list[str]) -> list[str]:
    """The variable of each row. Rows that are only numbered follow the order of the columns."""
    column = table.columns[first]
    names = [
        column.levels[int(value)] if column.levels and value >= 0 else number_text(value)
        for value in column.values.tolist()
    ]
    unseen = set(targets)
    if set(names) != unseen and names in ([str(row + start) for row in range(table.rows)] for start in (0, 1)):
        return targets
    for row, name in enumerate(names):
        if name not in unseen:
            problem = "has two rows" if name in targets else "names a row but no column"
            hint = suggest(name, unseen) or f"the columns are {listing(targets)}"
            raise fault(f"`{name}` {problem}", table.locate(row, first), hint)
        unseen.remove(name)
    return names
