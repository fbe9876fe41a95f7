"""The results of one method in one group of replicates, with the failed replicates set apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simdag_cli.analysis.performance.intervals import numbers, with_intervals
from simdag_cli.expr.values import Floats

_NUMBERS = ("estimate", "se", "lower", "upper", "p", "truth", "truth_mcse")


@dataclass(frozen=True)
class MethodResults:
    """The arrays hold the replicates that succeeded. One is None where the method, or the study, does not give it."""

    estimate: Floats
    se: Floats | None
    interval: tuple[Floats, Floats] | None
    p: Floats | None
    truth: Floats | None
    truth_mcse: float
    replicate: NDArray[Any] | None
    failures: int
    warnings: int


@dataclass(frozen=True)
class ResultGroup:
    """The methods that are compared with each other. `values` are those of the grouping columns."""

    values: dict[str, Any]
    methods: dict[str, MethodResults]


def result_groups(estimates: pd.DataFrame, by: Sequence[str], level: float) -> Iterator[ResultGroup]:
    """Splits a table of estimates. Groups and methods keep the order in which they first appear."""
    estimates = with_intervals(estimates, level)
    columns = {name: numbers(estimates, name) for name in _NUMBERS}
    columns |= {name: _has_text(estimates, name) for name in ("error", "warning")}
    if ".replicate" in estimates:
        columns[".replicate"] = estimates[".replicate"].to_numpy()
    method_codes, method_names = pd.factorize(estimates["method"], use_na_sentinel=False)
    for rows in _rows_of_groups(estimates, by):
        methods = {}
        for code in np.unique(method_codes[rows]):
            own_rows = rows[method_codes[rows] == code]
            methods[str(method_names[code])] = _results({name: column[own_rows] for name, column in columns.items()})
        yield ResultGroup({name: estimates[name].iloc[rows[0]] for name in by}, methods)


def _rows_of_groups(estimates: pd.DataFrame, by: Sequence[str]) -> list[NDArray[np.intp]]:
    if estimates.empty:
        return []
    if not by:
        return [np.arange(len(estimates))]
    grouped = estimates.groupby(list(by), sort=False, dropna=False, observed=True)
    codes, _ = pd.factorize(grouped.ngroup())
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _has_text(estimates: pd.DataFrame, column: str) -> NDArray[Any]:
    if column not in estimates:
        return np.zeros(len(estimates), np.bool_)
    return np.asarray(estimates[column].astype("string").fillna("").str.len() > 0, np.bool_)


def _results(columns: dict[str, NDArray[Any]]) -> MethodResults:
    """A replicate also fails if it lacks what the method gives in others, so that all measures share their rows."""
    has_estimate = np.isfinite(columns["estimate"]) & ~columns["error"]
    gives = {name: not np.isnan(columns[name][has_estimate]).all() for name in ("se", "lower", "upper", "p", "truth")}
    succeeded = has_estimate & ~np.isinf(columns["se"])
    for name in ("se", "lower", "upper", "p"):
        if gives[name]:
            succeeded &= ~np.isnan(columns[name])
    kept = {name: column[succeeded] for name, column in columns.items()}
    return MethodResults(
        estimate=kept["estimate"],
        se=kept["se"] if gives["se"] else None,
        interval=(kept["lower"], kept["upper"]) if gives["lower"] and gives["upper"] else None,
        p=kept["p"] if gives["p"] else None,
        truth=kept["truth"] if gives["truth"] else None,
        truth_mcse=float(np.nan_to_num(kept["truth_mcse"]).max(initial=0)),
        replicate=kept.get(".replicate"),
        failures=int((~succeeded).sum()),
        warnings=int((columns["warning"] & succeeded).sum()),
    )
