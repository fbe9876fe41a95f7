"""`simdag performance`, for Python."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from simdag_cli.analysis.performance.columns import PerformanceOptions, performance_of_table
from simdag_cli.api.caller_warnings import warn
from simdag_cli.describe.files import format_of
from simdag_cli.describe.performance_tables import FORMATS, formatted
from simdag_cli.errors import Diagnostic
from simdag_cli.inputs.tables.options import table_options
from simdag_cli.inputs.tables.reader import read_data
from simdag_cli.output.atomic import atomic_file, refuse_inputs
from simdag_cli.output.datasets import own_provenance


def performance(
    estimates: str | PathLike[str] | pd.DataFrame,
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
    out: str | PathLike[str] | None = None,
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

    `estimates` is a study's folder, a file or a DataFrame, with a row for each replicate and method. The keywords
    from `estimate` to `replicate` name its columns, where a study would name them otherwise. `by` names the columns
    that tell scenarios apart, and `truth` is a number or a column. `level` is the study's own, or else 0.95.
    `out` also writes a .csv, .md, .tex or .html file. The keywords from `na` on say how to read a file.

    >>> table = simdag_cli.performance("results.csv", estimate="b", replicate="dataset", by="n", truth=0.5)
    >>> table[table.measure == "coverage"]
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
    estimates: str | PathLike[str] | pd.DataFrame, options: PerformanceOptions, out: Path | None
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
