"""`simdag fit` and `simdag reshape`, for Python."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simdag_cli.api.caller_warnings import warn
from simdag_cli.errors import Diagnostic
from simdag_cli.inputs.tables.options import options_among
from simdag_cli.output.arrow import to_frame

if TYPE_CHECKING:
    import pandas as pd


def fit(
    skeleton: str | PathLike[str] | Mapping[str, Any],
    data: "str | PathLike[str] | pd.DataFrame",
    *,
    out: str | PathLike[str] | None = None,
    report: str | PathLike[str] | None = None,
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
    """Estimate a spec from a file or a DataFrame, and return it as a dict for `load`.

    `out` also writes it as YAML, with standard errors as comments, and `report` a page that sets the data beside
    simulations from it. `id` and `time` are the columns of a long table, for a skeleton with td nodes.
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
    data: "str | PathLike[str] | pd.DataFrame",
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
) -> "pd.DataFrame":
    """Turn a long file or DataFrame into start-stop rows or a wide table. The keywords are the command's flags."""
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
