"""One measure of all methods in all scenarios, as the plots need it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simdag_cli.analysis.performance.measures import MEASURES, grouping_columns
from simdag_cli.describe.performance_tables import group_title, naming_columns, value_text
from simdag_cli.describe.report.charts import colour, legend
from simdag_cli.expr.values import Floats

# The plots show 95% Monte Carlo intervals, whatever the level of the methods' own.
ERRORS_IN_A_BAR = 1.96


@dataclass(frozen=True)
class MethodComparison:
    """One performance measure, across methods and scenarios.

    `values` and `errors` have a row for each scenario and a column for each method, with NaN for a
    gap.

    `keys` holds each scenario's value of every key that varies. `target` is what a perfect method
    would give.
    """

    measure: str
    title: str
    scenarios: list[str]
    keys: dict[str, list[Any]]
    colours: dict[str, str]
    values: Floats
    errors: Floats
    target: float | None

    @property
    def is_share(self) -> bool:
        return MEASURES[self.measure].unit == "share"

    def bars(self) -> tuple[Floats, Floats]:
        """The ends of the Monte Carlo intervals."""
        margin = ERRORS_IN_A_BAR * np.nan_to_num(self.errors, posinf=0)
        low, high = self.values - margin, self.values + margin
        return (np.clip(low, 0, 1), np.clip(high, 0, 1)) if self.is_share else (low, high)

    def axis_range(self, *shown: Floats) -> tuple[float, float]:
        """A range that holds these figures and the target, with a little room at both ends."""
        figures = np.concatenate([*(one.ravel() for one in shown), [] if self.target is None else [self.target]])
        low, high = figures[np.isfinite(figures)].min(), figures[np.isfinite(figures)].max()
        return low - (high - low) / 25, high + (high - low) / 25

    def legend(self) -> str:
        return legend((method, ink, "") for method, ink in self.colours.items())


def method_colours(methods: Sequence[str]) -> dict[str, str]:
    """A colour for each method, which it keeps through the whole page."""
    return {method: colour(index) for index, method in enumerate(dict.fromkeys(methods))}


def comparisons(
    performance: pd.DataFrame, measure: str, colours: Mapping[str, str], level: float, calibrated: Collection[str]
) -> list[MethodComparison]:
    """One for each estimand, since their scales may have nothing in common.

    The `calibrated` params are no keys of the plots: their values follow from the keys that were chosen.
    """
    rows = performance[(performance["measure"] == measure) & np.isfinite(performance["value"])]
    by = [name for name in grouping_columns(performance) if name != "estimand"]
    has_several = "estimand" in performance and performance["estimand"].nunique(dropna=False) > 1
    estimands = rows["estimand"].map(value_text).astype(str) if has_several else pd.Series("", rows.index)
    target = {"coverage": level, "bias_eliminated_coverage": level, "rejection": 1 - level}.get(measure, 0.0)
    names = naming_columns(performance, by) if by else []
    found = []
    for estimand, part in rows.groupby(estimands, sort=False):
        labels = [group_title({name: value_text(row[name]) for name in names}) for row in part.to_dict("records")]
        scenario_codes, scenarios = pd.factorize(np.array(labels, object))
        methods = [method for method in colours if (part["method"] == method).any()]
        values, errors = np.full((2, len(scenarios), len(methods)), np.nan)
        cells = scenario_codes, [methods.index(method) for method in part["method"]]
        values[cells], errors[cells] = part["value"], part["mcse"]
        firsts = part.iloc[np.unique(scenario_codes, return_index=True)[1]]
        keys = {
            name.removeprefix("."): firsts[name].tolist()
            for name in by
            if name not in (".scenario", *calibrated) and firsts[name].nunique(dropna=False) > 1
        }
        title = MEASURES[measure].title + " (%)" * (MEASURES[measure].unit == "percent")
        title += f", {estimand}" if estimand else ""
        shown = {method: colours[method] for method in methods}
        found.append(MethodComparison(measure, title, list(scenarios), keys, shown, values, errors, target))
    return found
