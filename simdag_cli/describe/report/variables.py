"""A card for each variable: its distribution and, if it changes, its course over time."""

from collections.abc import Iterable

import numpy as np

from simdag_cli.compiler.plan import PlannedNode, Variable
from simdag_cli.describe.checks.incidence import percent
from simdag_cli.describe.report import charts
from simdag_cli.describe.report.charts import Axes, escape, figure
from simdag_cli.describe.report.markup import note, panel, table
from simdag_cli.describe.report.observations import Observations
from simdag_cli.expr.types import ValueType
from simdag_cli.expr.values import Floats, show

_MOST_LEVELS = 12


def card(name: str, node: PlannedNode | None, parts: Iterable[str], style: str = "") -> str:
    """A column of the data has no node."""
    tags = [node.spec.type, "latent" * node.spec.latent, "intervention" * node.intervened] if node else ["data"]
    heading = f"<h3>{escape(name)}" + "".join(f" <small>{escape(tag)}</small>" for tag in tags if tag) + "</h3>"
    about = note(node.spec.description) if node else ""
    return f'<article class="{style}"><header>{heading}{about}</header>{"".join(parts)}</article>'


def levels_of(value_type: ValueType) -> dict[int, str]:
    """The codes and their words, if the variable is categorical."""
    if value_type.kind in ("boolean", "label"):
        return dict(enumerate(value_type.levels or ("FALSE", "TRUE")))
    return {value: str(value) for value in value_type.values} if len(value_type.values) <= _MOST_LEVELS else {}


def distribution(values: Floats, name: str, value_type: ValueType) -> str:
    known, finite = values[~np.isnan(values)], values[np.isfinite(values)]
    absent = len(values) - len(known)
    if levels := levels_of(value_type):
        counted = dict(zip(*np.unique(known, return_counts=True), strict=True))
        counts = [int(counted.get(code, 0)) for code in levels]
        return charts.bars([*levels.values(), *["NA"] * bool(absent)], counts + [absent] * bool(absent), name)
    odd = {"NA": absent, "infinite": len(known) - len(finite)}
    remark = note(
        ", ".join(f"{count:,} {word} ({percent(count / len(values))})" for word, count in odd.items() if count)
    )
    if not finite.size:
        return remark
    if finite.min() == finite.max():
        return note(f"Always {show(finite[0], value_type)}{', where finite' * bool(remark)}.") + remark
    figures = [finite.mean(), finite.std(ddof=1), *np.quantile(finite, [0, 0.25, 0.5, 0.75, 1])]
    summary = table(["mean", "sd", "min", "25%", "median", "75%", "max"], [figure(one) for one in figures])
    return charts.histogram(finite, name, whole=not (finite % 1).any()) + summary + remark


def baseline_card(variable: Variable, node: PlannedNode | None, seen: Observations, is_start: bool) -> str:
    parts = [distribution(seen.values[variable.name], variable.name, variable.type)]
    if node and node.missing:
        parts.append(
            note(f"{percent(seen.values[node.missing.key].mean())} are written blank; these are the true values.")
        )
    return card(variable.name + " at t = 0" * is_start, node, parts)


def td_card(variable: Variable, node: PlannedNode, seen: Observations) -> str:
    course = shares_over_time if levels_of(variable.type) else _quantiles_over_time
    last = distribution(seen.last[variable.name], variable.name, variable.type)
    blanks = note("Some cells are written blank; these are the true values." * bool(node.missing))
    panels = [
        panel("Among those still followed", course(variable, seen)),
        panel("At the last step followed", last, blanks),
    ]
    return card(variable.name, node, panels, "wide")


def _followed(variable: Variable, seen: Observations) -> list[Floats]:
    return [row[seen.curve_end >= time] for time, row in zip(seen.grid, seen.curves[variable.name], strict=True)]


def shares_over_time(variable: Variable, seen: Observations, *, continuous: bool = False) -> str:
    """Being false, or free of events, needs no line of its own."""
    levels, rows = levels_of(variable.type), _followed(variable, seen)
    codes = list(levels)[variable.role == "state" or variable.type.kind == "boolean" :][: len(charts.COLOURS)]
    shares = np.array([[(row == code).mean() if row.size else np.nan for row in rows] for code in codes])
    top = np.nan_to_num(shares).max(initial=0)
    axes = Axes((0, seen.horizon), (0, min(1.08 * top, 1) or 1), "t", not continuous, True)
    for index, share in enumerate(shares):
        axes.line(seen.grid, share, charts.colour(index))
    keys = [(levels[code], charts.colour(index), "line") for index, code in enumerate(codes)]
    hidden = note(f"The first {len(codes)} of {len(levels):,} levels." * (len(levels) > len(codes) + 1))
    return (
        axes.render(f"Shares of {variable.name} over time")
        + (charts.legend(keys) if len(keys) > 1 or variable.role != "state" else "")
        + hidden
    )


def _quantiles_over_time(variable: Variable, seen: Observations) -> str:
    rows, probabilities = (row[np.isfinite(row)] for row in _followed(variable, seen)), [0.05, 0.25, 0.5, 0.75, 0.95]
    found = [[*np.quantile(row, probabilities), row.mean()] if row.size else [np.nan] * 6 for row in rows]
    curves = np.array(found).T
    finite = curves[np.isfinite(curves)]
    if not finite.size:
        return note("It has no finite value.")
    axes = Axes((seen.grid[0], seen.horizon), (finite.min(), finite.max()), "t", whole=True)
    axes.band(seen.grid, curves[0], curves[4], 0.13)
    axes.band(seen.grid, curves[1], curves[3], 0.22)
    axes.line(seen.grid, curves[2], charts.colour(0))
    axes.line(seen.grid, curves[5], charts.colour(1), "dashed")
    keys = [("median", charts.colour(0), "line"), ("mean", charts.colour(1), "dashed")]
    keys.append(("middle 50% and 90%", charts.colour(0), "band"))
    return axes.render(f"{variable.name} over time") + charts.legend(keys)
