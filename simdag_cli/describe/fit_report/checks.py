"""The charts of the page. In each, the data are orange and the simulations blue."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from simdag_cli.authoring.fit.columns import FitVariable
from simdag_cli.authoring.fit.comparison import Dataset, FitComparison
from simdag_cli.authoring.fit.dataset import FitNode
from simdag_cli.describe.fit_report import summaries
from simdag_cli.describe.fit_report.summaries import ComparedSummary, known
from simdag_cli.describe.report import charts
from simdag_cli.describe.report.charts import COLOURS, GUIDE, Axes, figure
from simdag_cli.describe.report.markup import note, table
from simdag_cli.errors import shortened
from simdag_cli.expr.values import Floats, level_text

SIMULATED, DATA = COLOURS[:2]
# The least gaps that are worth a remark: in a share, in a correlation, and in a mean as a part of its sd.
_SHARE_GAP, _CORRELATION_GAP, _MEAN_GAP = 0.04, 0.1, 0.15
_POINTS, _GROUPS, _FEWEST_IN_GROUP = 60, 8, 10
_MOST_LEVELS, _MOST_CURVES, _MOST_CORRELATED, _MOST_LISTED = 15, 4, 30, 8
_MOST_CELLS = 100_000

Reader = Callable[[Dataset], Floats]


class FitCheck(NamedTuple):
    """A chart as HTML, and whether the data depart from the simulations in it."""

    title: str
    body: str
    is_poor: bool


def _curve(summary: ComparedSummary, x: Floats, label: str, *, shares: bool = False, whole: bool = False) -> str:
    heights = np.concatenate([summary.observed, summary.low, summary.high])
    heights = heights[np.isfinite(heights)]
    if not heights.size:
        return note("There are no values to draw.")
    low, high = (0, heights.max()) if shares else (heights.min(), heights.max())
    margin = (high - low) / 20
    axes = Axes((x[0], x[-1]), (low - margin * (not shares), high + margin), shortened(label, 40), whole, shares)
    axes.band(x, summary.low, summary.high, 0.2)
    axes.line(x, summary.expected, SIMULATED)
    axes.line(x, summary.observed, DATA)
    if len(x) <= 2 * _GROUPS:
        points = zip(axes.x(x), axes.y(summary.observed), strict=True)
        axes.marks += [charts.dot(across, up, DATA) for across, up in points if np.isfinite(up)]
    return axes.render(f"The data and the simulations, by {label}")


def margin(comparison: FitComparison, variable: FitVariable) -> FitCheck:
    if variable.levels:
        return _level_shares(comparison, variable)
    name, values = variable.name, known(comparison.observed[variable.name])
    points = np.unique(np.quantile(values, np.linspace(0, 1, _POINTS)))
    points = np.append(points, np.nextafter(points, -np.inf))
    cumulative = ComparedSummary(comparison, lambda dataset: summaries.shares_up_to(dataset[name], points))
    drawn = known(comparison.simulated[0][name])
    low, high = charts.widened(*charts.visible_range(np.append(values, drawn)))
    is_whole = not (np.append(values, drawn) % 1).any() and max(-low, high) < 1e15
    bins = int(np.clip(np.sqrt(len(values)), 6, 30))
    width = math.ceil((high - low + 1) / bins) if is_whole else (high - low) / bins
    edges = np.arange(low - 0.5, high + width, width) if is_whole else np.linspace(low, high, bins + 1)
    shares = ComparedSummary(
        comparison, lambda dataset: np.histogram(known(dataset[name]), edges)[0] / len(known(dataset[name]))
    )
    middles = (edges[:-1] + edges[1:]) / 2
    top = 1.05 * max(shares.observed.max(), shares.high.max())
    axes = Axes((edges[0], edges[-1]), (0, top), shortened(variable.column, 40), is_whole, shares=True)
    for left, right, height in zip(axes.x(edges[:-1]), axes.x(edges[1:]), axes.y(shares.observed), strict=True):
        axes.marks.append(charts.box(left + 0.4, height, right - left - 0.8, axes.y(0) - height, DATA, 0.55))
    axes.band(middles, shares.low, shares.high, 0.2)
    axes.line(middles, shares.expected, SIMULATED)
    moments = ComparedSummary(comparison, lambda dataset: _moments(known(dataset[name])))
    rows = [["data", *map(figure, moments.observed)], ["simulated", *map(figure, moments.expected)]]
    body = axes.render(f"The distribution of {name}") + table(["", "mean", "sd", "least", "median", "most"], *rows)
    return FitCheck(variable.column, body, cumulative.is_poor(_SHARE_GAP))


def _moments(values: Floats) -> Floats:
    return np.array([values.mean(), values.std(), *np.quantile(values, [0, 0.5, 1])] if values.size else [np.nan] * 5)


def _level_shares(comparison: FitComparison, variable: FitVariable) -> FitCheck:
    def shares_in(dataset: Dataset) -> Floats:
        codes = known(dataset[variable.name]).astype(np.intp)
        return np.bincount(codes, minlength=len(variable.levels)) / np.float64(len(codes))

    shares = ComparedSummary(comparison, shares_in)
    shown = np.sort(np.argsort(-shares.observed, kind="stable")[:_MOST_LEVELS])
    labels = [shortened(level_text(variable.levels[code]), 18) for code in shown]
    left, parts = 14 + 6.6 * max(map(len, labels)), []
    scale = (280 - left) / max(shares.observed.max(), shares.high.max())
    for row, (code, label) in enumerate(zip(shown, labels, strict=True)):
        y, seen, low, expected = 4 + 21 * row, shares.observed[code], shares.low[code], shares.expected[code]
        parts += [charts.text(label, left - 6, y + 12, "end"), charts.box(left, y, scale * seen, 16, DATA, 0.55)]
        parts += [charts.box(left + scale * low, y + 4, scale * (shares.high[code] - low), 8, SIMULATED, 0.35)]
        parts += [charts.dot(left + scale * expected, y + 8, SIMULATED)]
        parts += [charts.text(f"{seen:.1%} vs {expected:.1%}", 398, y + 12, "end")]
    others = len(variable.levels) - len(shown)
    body = charts.svg(parts, 400, 6 + 21 * len(shown), f"The levels of {variable.name}")
    body += note(f"{others:,} rarer levels are not shown." * bool(others))
    return FitCheck(variable.column, body, shares.is_poor(_SHARE_GAP))


def _as_numbers(variable: FitVariable, most: int) -> dict[str, Reader]:
    """A variable as it is, or if it is labelled, whether it has each level but the first."""
    if not variable.is_labelled:
        return {variable.column: lambda dataset: variable.decoded(dataset[variable.name])}

    def indicator(code: int) -> Reader:
        return lambda dataset: np.where(np.isnan(dataset[variable.name]), np.nan, dataset[variable.name] == code)

    codes = range(1, min(len(variable.levels), most + 1))
    return {f"{variable.column} = {variable.levels[code]}": indicator(code) for code in codes}


def _means(comparison: FitComparison, values: Reader, groups: Reader, x: Floats, title: str, label: str) -> FitCheck:
    means = ComparedSummary(comparison, lambda data: summaries.group_means(values(data), groups(data), len(x)))
    seen = known(values(comparison.observed))
    sizes = np.bincount(
        known(groups(comparison.observed) + 0 * values(comparison.observed)).astype(np.intp), None, len(x)
    )
    is_poor = means.poor_points(_MEAN_GAP * seen.std()) & (sizes >= _FEWEST_IN_GROUP)
    is_share = bool(np.isin(seen, (0, 1)).all())
    body = _curve(means, x, label, shares=is_share, whole=not (x % 1).any())
    return FitCheck(f"{'Share with' if is_share else 'Mean of'} {title}", body, bool(is_poor.any()))


def over_time(comparison: FitComparison, variable: FitVariable) -> Iterator[FitCheck]:
    """The mean at each step, or in each of some runs of steps."""
    steps = len(comparison.observed[variable.name])
    runs = (np.arange(steps) * min(steps, _POINTS // 2) // steps).astype(np.float64)
    middles = summaries.group_means(np.arange(1.0, steps + 1), runs, 0)
    for name, values in _as_numbers(variable, _MOST_CURVES).items() if steps > 1 else ():
        yield _means(comparison, values, lambda dataset: runs[:, None], middles, f"{name}, over time", "t")


def parents_of(comparison: FitComparison, node: FitNode) -> list[FitVariable]:
    """The variables that a node reads at the same moment."""
    names = {read.variable for read in node.reads if read.when in ("baseline", "current")}
    return [variable for name, variable in comparison.variables.items() if name in names]


def relation(comparison: FitComparison, child: FitVariable, parent: FitVariable) -> Iterator[FitCheck]:
    """A child's mean along a numeric parent, which shows a bend that the formula lacks."""
    seen = known(comparison.observed[parent.name])
    edges = np.unique(np.quantile(seen, np.linspace(0, 1, _GROUPS + 1)[1:-1], method="higher"))
    edges = edges[edges > seen.min()]

    def groups(dataset: Dataset) -> Floats:
        values = dataset[parent.name]
        return np.where(np.isnan(values), np.nan, edges.searchsorted(values, "right"))

    middles = summaries.group_means(comparison.observed[parent.name], groups(comparison.observed), 0)
    for name, values in _as_numbers(child, _MOST_CURVES).items() if len(edges) > 1 else ():
        yield _means(comparison, values, groups, middles, f"{name}, by {parent.column}", parent.column)


def survival(comparison: FitComparison, node: FitNode) -> Iterator[FitCheck]:
    """Kaplan-Meier curves: of everyone, of censoring, and at each level of the first categorical parent."""

    def endings(dataset: Dataset) -> tuple[Floats, Floats]:
        time, *status = (dataset[variable.name] for variable in node.outcomes)
        if node.at_risk is not None:
            return summaries.first_onsets(time)
        return time, status[0] if status else np.ones(time.shape)

    def check(title: str, chosen: Reader, of_censoring: bool = False) -> Iterator[FitCheck]:
        def curve(dataset: Dataset) -> Floats:
            (time, status), rows = endings(dataset), chosen(dataset) == 1
            return summaries.kaplan_meier(time[rows], 1 - status[rows] if of_censoring else status[rows], points)

        times = np.sort(known(endings(comparison.observed)[0][chosen(comparison.observed) == 1]))
        if len(times) > _FEWEST_IN_GROUP:
            # The curves end where few are left at risk, since they are all noise after that.
            points = np.linspace(
                0, times[-max(_FEWEST_IN_GROUP, len(times) // 100)], _POINTS, endpoint=not of_censoring
            )
            points = np.unique(np.round(points)) if node.at_risk is not None else points
            curves = ComparedSummary(comparison, curve)
            label = "t" if node.at_risk is not None else node.outcomes[0].column
            body = _curve(curves, points, label, shares=True, whole=node.at_risk is not None)
            yield FitCheck(title, body, curves.is_poor(_SHARE_GAP))

    def everyone(dataset: Dataset) -> Floats:
        return np.ones(endings(dataset)[0].shape)

    def at_level(name: str, code: int) -> Reader:
        return lambda dataset: (dataset[name] == code) * everyone(dataset)

    yield from check(f"Free of {node.name}", everyone)
    time, status = endings(comparison.observed)
    if len(node.outcomes) == 2 and ((status == 0) & (time < np.nanmax(time))).any():
        yield from check(f"Not censored for {node.name}", everyone, of_censoring=True)
    groupings = [one for one in parents_of(comparison, node) if 0 < len(one.levels) <= _MOST_CURVES]
    for parent in [one for one in groupings if one.values.ndim == 1][:1]:
        for code, level in enumerate(parent.levels):
            title = f"Free of {node.name}, where {parent.column} = {level_text(level)}"
            yield from check(title, at_level(parent.name, code))


def correlations(comparison: FitComparison) -> Iterator[FitCheck]:
    """Every pair's rank correlation, and a td variable's with its own last value."""
    readers: dict[str, Reader] = {}
    owners: dict[str, str] = {}

    def lagged(values: Reader) -> Reader:
        return lambda dataset: np.vstack([np.full_like(values(dataset)[:1], np.nan), values(dataset)[:-1]])

    for variable in comparison.variables.values():
        for name, values in _as_numbers(variable, _MOST_CURVES).items() if len(variable.levels) <= _MOST_LEVELS else ():
            readers[name], owners[name] = values, variable.name
            if variable.values.ndim == 2:
                readers[f"lag({name})"], owners[f"lag({name})"] = lagged(values), f"lag({variable.name})"
    names = list(readers)[:_MOST_CORRELATED]
    pairs = list(combinations(names, 2))
    people = max(_MOST_CELLS // max(comparison.fitted.data.last_step, 1), _MOST_CELLS // 100)

    def of_pairs(dataset: Dataset) -> Floats:
        every = math.ceil(readers[names[0]](dataset).shape[-1] / people)
        return summaries.rank_correlations([readers[name](dataset)[..., ::every] for name in names])

    if not pairs:
        return
    found = ComparedSummary(comparison, of_pairs)
    shown = [index for index, (one, other) in enumerate(pairs) if owners[one] != owners[other]]
    shown = [index for index in shown if np.isfinite(found.observed[index] + found.expected[index])]
    if not shown:
        return
    is_poor = found.poor_points(_CORRELATION_GAP)
    both = np.concatenate([found.observed[shown], found.expected[shown], [0]])
    ends = np.array([both.min() - 0.05, both.max() + 0.05])
    axes = Axes((ends[0], ends[1]), (ends[0], ends[1]), "simulated (across) and in the data (up)", height=280)
    axes.line(ends, ends, GUIDE, "dashed")
    for index in shown:
        ink = DATA if is_poor[index] else GUIDE
        axes.marks.append(charts.dot(axes.x(found.expected[index]), axes.y(found.observed[index]), ink))
    remark = "Each dot is a pair of variables. Orange ones are further from the line than chance allows."
    remark += f" Only the first {len(names)} variables are compared." * (len(readers) > len(names))
    yield FitCheck("Rank correlations", axes.render("Rank correlations") + note(remark), bool(is_poor[shown].any()))
    rows = [
        [
            " with ".join(pairs[index]),
            f"{found.observed[index]:z.2f}",
            f"{found.expected[index]:z.2f}",
            "poor" * int(is_poor[index]),
        ]
        for index in sorted(shown, key=lambda index: (not is_poor[index], -found.gaps[index]))[:_MOST_LISTED]
    ]
    yield FitCheck("The largest differences", table(["", "data", "simulated", ""], *rows), False)
