"""`simdag fit` and `simdag reshape`, for Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simdag_cli.api.caller_warnings import warn
from simdag_cli.api.deferred import DeferredModule
from simdag_cli.api.keywords import FilePath
from simdag_cli.errors import Diagnostic
from simdag_cli.inputs.tables.options import options_among
from simdag_cli.output.arrow import to_frame

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = DeferredModule("pandas")


def fit(
    skeleton: FilePath | Mapping[str, Any],
    data: FilePath | pd.DataFrame,
    *,
    out: FilePath | None = None,
    report: FilePath | None = None,
    id: str | None = None,
    time: str | None = None,
    allow_plugins: bool = False,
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
) -> dict[str, Any]:
    """Estimate a spec's numbers from data, and return the spec as a dict for `load`. This needs the `fit` extra.

    Example:
        >>> data = pd.DataFrame({"dose": [1, 2, 3, 4, 5], "Y": [2.1, 3.9, 6.2, 7.8, 10.1]})
        >>> skeleton = {
        ...     "nodes": [{"name": "dose", "type": "rnorm"}, {"name": "Y", "type": "gaussian", "parents": ["dose"]}]
        ... }
        >>> simdag_cli.load(simdag_cli.fit(skeleton, data)).simulate(n=100, seed=1).shape
        (100, 2)

    Args:
        skeleton: A spec without its numbers, as a file or a dict.
        data: A file or a DataFrame.
        out: Also write the spec to this .yaml file, with standard errors as comments.
        report: Also write this .html page, which sets the data beside simulations from the fitted spec.
        id, time: The columns of a long table that name the person and the time, for time-varying nodes.
        allow_plugins: As for `load`.
        na, columns, rename, types, header, skip, sheet, delimiter, decimal, encoding: How to read the table, where
            that is not detected. They are the keys of a spec's `data`.
    """
    from simdag_cli.api.fit_files import FitRequest, write_fit_report
    from simdag_cli.authoring.fit.visits import LongColumns

    reading = options_among(locals())
    spec_path, page_path = (None if path is None else Path(path) for path in (out, report))
    diagnostics: list[Diagnostic] = []
    request = FitRequest(skeleton, data, reading, LongColumns(id, time), spec_path, page_path, allow_plugins)
    fitted = request.fit(diagnostics)
    warn(diagnostics)
    if page_path:
        warn(write_fit_report(fitted, page_path, diagnostics))
    return fitted.plain


def reshape(
    data: FilePath | pd.DataFrame,
    *,
    shape: str = "start_stop",
    id: str | Sequence[str] = ".id",
    time: str = ".time",
    constant: str | Sequence[str] = (),
    varying: str | Sequence[str] = (),
    drop: str | Sequence[str] = (),
    target_event: str | None = None,
    event_duration: float | None = None,
    keep_only_first: bool = False,
    remove_not_at_risk: bool = False,
    overlap: bool = False,
    origin: int = 1,
    fill_gaps: bool = False,
    end: str | None = None,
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
    """Turn a long table, with a row for each person and time, into start-stop rows or a wide table.

    Example:
        >>> visits = pd.DataFrame({"who": [1, 1, 1], "day": [1, 2, 3], "dose": [5, 5, 10]})
        >>> simdag_cli.reshape(visits, id="who", time="day")
           who  start  stop  dose
        0    1      1     2     5
        1    1      3     3    10

    Args:
        data: A file or a DataFrame.
        shape: "start_stop" or "wide".
        id, time: The columns that name the person and the time.
        constant, varying: Columns that must not change within a person, and ones to treat as changing regardless.
        drop: Columns to leave out.
        target_event: The column that is the outcome of start-stop rows.
        event_duration: How many time steps one event lasts.
        keep_only_first, remove_not_at_risk, overlap, origin: As for `Model.simulate`.
        fill_gaps: Carry values forward over the times that a person has no row for.
        end: The column with the time at which each person's follow-up ends.
        na, columns, rename, types, header, skip, sheet, delimiter, decimal, encoding: How to read the table, where
            that is not detected. They are the keys of a spec's `data`.
    """
    from simdag_cli.reshaping import ReshapeOptions, reshaped

    reading = options_among(locals())
    ids, constant, varying, drop = ([one] if isinstance(one, str) else one for one in (id, constant, varying, drop))
    options = ReshapeOptions(
        shape, ids, time, constant, varying, drop,
        target_event, event_duration, keep_only_first, remove_not_at_risk, overlap, origin, fill_gaps, end,
    )  # fmt: skip
    warnings: list[Diagnostic] = []
    table = reshaped(data, reading, options, warnings)
    warn(warnings)
    return to_frame(table)
