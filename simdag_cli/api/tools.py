"""`simdag fit` and `simdag reshape`, for Python."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simdag_cli.api.caller_warnings import warn
from simdag_cli.errors import Diagnostic
from simdag_cli.inputs.tables.options import options_among
from simdag_cli.output.arrow import to_frame
from simdag_cli.spec.documents import document_of, read_document

if TYPE_CHECKING:
    import pandas as pd


def fit(
    skeleton: str | PathLike[str] | Mapping[str, Any],
    data: "str | PathLike[str] | pd.DataFrame",
    *,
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
) -> dict[str, Any]:
    """Estimate a spec from a file or a DataFrame, and return it as a dict for `load`.

    `out` also writes it as YAML, with standard errors as comments.
    """
    from simdag_cli.authoring.fit import fitted_spec, write_spec
    from simdag_cli.inputs.tables.reader import read_data

    reading = options_among(locals())
    diagnostics: list[Diagnostic] = []
    document = document_of(skeleton) if isinstance(skeleton, Mapping) else read_document(Path(skeleton), diagnostics)
    table = read_data(data, reading)
    diagnostics += table.warnings
    text, spec = fitted_spec(document, table, diagnostics)
    warn(diagnostics)
    if out is not None:
        write_spec(text, Path(out), [Path(one) for one in (skeleton, data) if isinstance(one, str | PathLike)])
    return spec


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
        as_keywords=True,
    )  # fmt: skip
    warnings: list[Diagnostic] = []
    table = reshaped(data, reading, options, warnings)
    warn(warnings)
    return to_frame(table)
