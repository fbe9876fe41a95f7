"""The performance measures of Morris, White and Crowther (2019, Table 6), each with its Monte Carlo error."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simdag_cli.analysis.performance.results import MethodResults, result_groups
from simdag_cli.expr.values import Floats


class Measure(NamedTuple):
    """How a measure is shown. A `share` lies in 0..1, while a `percent` is already multiplied by 100."""

    title: str
    unit: Literal["count", "number", "share", "percent"]
    meaning: str


MEASURES = {
    "replicates": Measure("Replicates", "count", "The replicates that succeeded. All other measures use just these."),
    "failures": Measure("Failures", "count", "The replicates with an error, or without a usable result."),
    "warnings": Measure("Warnings", "count", "The replicates that succeeded with a warning."),
    "mean": Measure("Mean", "number", "The mean of the estimates."),
    "bias": Measure("Bias", "number", "The mean of the estimates, less the truth."),
    "relative_bias": Measure("Relative bias", "share", "The bias, divided by the truth."),
    "empirical_se": Measure("Empirical SE", "number", "The standard deviation of the estimates."),
    "mse": Measure("MSE", "number", "The mean squared distance of the estimates from the truth."),
    "rmse": Measure("RMSE", "number", "The square root of the MSE."),
    "model_se": Measure("Model SE", "number", "The root mean square of the method's own standard errors."),
    "model_se_error": Measure("Error in model SE", "percent", "How far the model SE lies above the empirical SE."),
    "precision_gain": Measure("Precision gain", "percent", "The gain in 1 / variance over the reference method."),
    "coverage": Measure("Coverage", "share", "The share of intervals that hold the truth."),
    "bias_eliminated_coverage": Measure(
        "Bias-eliminated coverage", "share", "The share of intervals that hold the mean of the estimates."
    ),
    "rejection": Measure("Rejection", "share", "The share of tests that reject: the power, or the type I error."),
    "width": Measure("Width", "number", "The mean width of the intervals."),
}
COLUMNS = ("method", "measure", "value", "mcse")

Figure = tuple[str, Any, Any]  # a measure's name, its value and its Monte Carlo error


def performance_of(
    estimates: pd.DataFrame, *, by: Sequence[str], reference: str | None = None, level: float = 0.95
) -> pd.DataFrame:
    """A row for each group, method and measure. A measure is left out where the table lacks what it needs.

    `estimates` has `method` and `estimate`, and any of `.replicate`, `se`, `df`, `lower`, `upper`, `p`, `error`,
    `warning`, `truth` and `truth_mcse`. The `reference` method is by default the first of each group.
    """
    groups = list(result_groups(estimates, by, level))
    counts_warnings = any(results.warnings for group in groups for results in group.methods.values())
    rows = []
    for group in groups:
        compared_with = group.methods.get(next(iter(group.methods)) if reference is None else reference)
        for method, results in group.methods.items():
            with np.errstate(all="ignore"):
                figures = {name: (value, mcse) for name, value, mcse in _figures(results, compared_with, level)}
            if not counts_warnings:
                del figures["warnings"]
            rows += [
                (*group.values.values(), method, name, *map(float, figures[name]))
                for name in MEASURES
                if name in figures
            ]
    return pd.DataFrame(rows, columns=[*by, *COLUMNS])


def grouping_columns(performance: pd.DataFrame) -> list[str]:
    """The columns of a performance table that tell its groups apart."""
    return [name for name in performance.columns if name not in COLUMNS]


def _figures(results: MethodResults, reference: MethodResults | None, level: float) -> Iterator[Figure]:
    count = len(results.estimate)
    yield "replicates", count, np.nan
    yield "failures", results.failures, np.nan
    yield "warnings", results.warnings, np.nan
    if not count:
        return
    yield "mean", *_mean(results.estimate)
    if results.truth is not None:
        yield from _errors(results.estimate - results.truth, results.truth, results.truth_mcse)
    yield from _standard_errors(results)
    if reference is not None and min(count, len(reference.estimate)) > 1:
        yield "precision_gain", *_precision_gain(results, reference)
    if results.interval is not None:
        yield from _interval_figures(results, *results.interval)
    if results.p is not None:
        # Rounding keeps 1 - 0.9 from falling just short of a p-value of 0.1.
        yield "rejection", *_share(results.p <= round(1 - level, 12))


def _variance(values: Floats) -> Any:
    return values.var(ddof=1) if len(values) > 1 else np.float64("nan")


def _mean(values: Floats) -> tuple[Any, Any]:
    return values.mean(), np.sqrt(_variance(values) / len(values))


def _share(holds: NDArray[np.bool_]) -> tuple[Any, Any]:
    share = holds.mean()
    return share, np.sqrt(share * (1 - share) / len(holds))


def _errors(errors: Floats, truth: Floats, truth_mcse: float) -> Iterator[Figure]:
    """The measures of distance from the truth. The error of a simulated truth enters each by the delta method."""
    bias, bias_mcse = _mean(errors)
    yield "bias", bias, np.hypot(bias_mcse, truth_mcse)
    if truth.all():
        relative, relative_mcse = _mean(errors / truth)
        yield "relative_bias", relative, np.hypot(relative_mcse, (1 + relative) * truth_mcse / truth.mean())
    mse, mse_mcse = _mean(errors**2)
    mse_mcse = np.hypot(mse_mcse, 2 * bias * truth_mcse)
    yield "mse", mse, mse_mcse
    yield "rmse", np.sqrt(mse), mse_mcse / (2 * np.sqrt(mse)) if mse else mse_mcse


def _standard_errors(results: MethodResults) -> Iterator[Figure]:
    count, empirical = len(results.estimate), np.sqrt(_variance(results.estimate))
    empirical_relative_mcse = 1 / np.sqrt(2 * (count - 1))
    if count > 1:
        yield "empirical_se", empirical, empirical * empirical_relative_mcse
    if results.se is None:
        return
    variance, variance_mcse = _mean(results.se**2)
    model, model_relative_mcse = np.sqrt(variance), variance_mcse / (2 * variance) if variance else 0.0
    yield "model_se", model, model * model_relative_mcse
    if count > 1:
        ratio = 100 * model / empirical
        yield "model_se_error", ratio - 100, ratio * np.hypot(model_relative_mcse, empirical_relative_mcse)


def _precision_gain(results: MethodResults, reference: MethodResults) -> tuple[Any, Any]:
    """The percentage gain in precision over a reference method.

    Its error allows for the correlation of the two methods, in the replicates in which both
    succeeded.
    """
    if results is reference:
        return 0.0, 0.0
    ratio = 100 * _variance(reference.estimate) / _variance(results.estimate)
    if results.replicate is None or reference.replicate is None:
        return ratio - 100, np.nan
    shared, own_rows, reference_rows = np.intersect1d(results.replicate, reference.replicate, return_indices=True)
    own_df, reference_df = len(results.estimate) - 1, len(reference.estimate) - 1
    variance_of_log = 2 / own_df + 2 / reference_df
    if len(shared) > 1:
        correlation = np.corrcoef(results.estimate[own_rows], reference.estimate[reference_rows])[0, 1]
        variance_of_log -= 4 * correlation**2 * (len(shared) - 1) / (own_df * reference_df)
    return ratio - 100, ratio * np.sqrt(np.maximum(variance_of_log, 0))


def _interval_figures(results: MethodResults, lower: Floats, upper: Floats) -> Iterator[Figure]:
    def share_holding(value: Any) -> tuple[Any, Any]:
        return _share((lower <= value) & (value <= upper))

    centre, truth = results.estimate.mean(), results.truth
    if truth is not None:
        coverage, mcse = share_holding(truth)
        above, below = (share_holding(truth + shift)[0] for shift in (results.truth_mcse, -results.truth_mcse))
        yield "coverage", coverage, np.hypot(mcse, (above - below) / 2)
        # Where each replicate has a truth of its own, the centre moves with it.
        centre = centre + (truth - truth.mean()) if np.ptp(truth) else centre
    yield "bias_eliminated_coverage", *share_holding(centre)
    yield "width", *_mean(upper - lower)
