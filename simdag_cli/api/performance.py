"""`simdag performance`, for Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from simdag_cli.analysis.performance.columns import PerformanceOptions, performance_of_table
from simdag_cli.api.caller_warnings import warn
from simdag_cli.api.keywords import FilePath
from simdag_cli.describe.files import format_of
from simdag_cli.describe.performance_tables import FORMATS, formatted
from simdag_cli.errors import Diagnostic
from simdag_cli.inputs.tables.options import table_options
from simdag_cli.inputs.tables.reader import read_data
from simdag_cli.output.atomic import atomic_file, refuse_inputs
from simdag_cli.output.datasets import own_provenance


def performance(
    estimates: FilePath | pd.DataFrame,
    *,
    estimate: str | None = None,
    se: str | None = None,
    df: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    p: str | None = None,
    method: str | None = None,
    replicate: str | None = None,
    by: str | Sequence[str] = (),
    truth: float | str | None = None,
    reference: str | None = None,
    level: float | None = None,
    out: FilePath | None = None,
    na: str | float | Sequence[str | float] | None = None,
    columns: str | Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    types: Mapping[str, str] | None = None,
    header: int | bool | None = None,
    skip: int | Sequence[int] | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Measure the bias, coverage, power and more of each method, with Monte Carlo errors.

    Example:
        >>> estimates = pd.DataFrame({"estimate": [0.4, 0.7, 0.5, 0.8], "se": 0.1})
        >>> table = simdag_cli.performance(estimates, truth=0.5)
        >>> table.set_index("measure").value[["bias", "coverage"]].round(2).tolist()
        [0.1, 0.5]

    Args:
        estimates: A study's folder, a file or a DataFrame, with a row for each replicate and method.
        estimate, se, df, lower, upper, p, method, replicate: The names of these columns, where they are not
            called so.
        by: The columns that tell scenarios apart.
        truth: The true value, or the column that holds it.
        reference: The method against which the gain in precision is measured. The default is the first.
        level: The level of intervals and tests. The default is the study's own, or else 0.95.
        out: Also write the table to this .csv, .md, .tex or .html file.
        na, columns, rename, types, header, skip, sheet, delimiter, decimal, encoding: How to read the table, where
            that is not detected. They are the keys of a spec's `data`.
    """
    reading = table_options(
        na=na, columns=columns, rename=rename, types=types, header=header, skip=skip, sheet=sheet,
        delimiter=delimiter, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    named = {"estimate": estimate, "se": se, "df": df, "lower": lower, "upper": upper, "p": p}
    named |= {"method": method, "replicate": replicate}
    options = PerformanceOptions(named, [by] if isinstance(by, str) else by, truth, reference, level, reading)
    table, warnings = measure_estimates(estimates, options, None if out is None else Path(out))
    warn(warnings)
    return table


def measure_estimates(
    estimates: FilePath | pd.DataFrame, options: PerformanceOptions, out: Path | None
) -> tuple[pd.DataFrame, list[Diagnostic]]:
    """The performance table and its warnings, for the function and the command alike."""
    source = Path(estimates) if isinstance(estimates, str | PathLike) else None
    if source and source.is_dir():
        source = source / "estimates.parquet"
    if out:
        format_of(out, tuple(FORMATS))
        refuse_inputs(out, [source] if source else [])
    if source and options.level is None:
        options = replace(options, level=_level_of_study(source))
    table = read_data(source or estimates, options.reading)
    warnings = [*table.warnings]
    measured = performance_of_table(table, options, warnings)
    if out:
        with atomic_file(out) as file:
            file.write(formatted(measured, format_of(out, tuple(FORMATS))).encode())
    return measured, warnings


def _level_of_study(file: Path) -> float | None:
    """The level at which `simdag study` worked out the intervals in this file, if it did."""
    record = own_provenance(file) if file.suffix == ".parquet" else None
    return (record["spec"].get("analysis") or {}).get("level") if record else None
