"""Reading the files of Stata, SPSS and SAS, whose columns carry value labels and missing codes."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time
from typing import Any

import numpy as np

from simdag_cli.errors import Diagnostic, Location, fault, listing
from simdag_cli.inputs.tables.columns import Column, Table, label_column, looked_up, number_column, number_text
from simdag_cli.inputs.tables.conversion import as_declared, as_requested, missing_numbers
from simdag_cli.inputs.tables.dates import iso_text
from simdag_cli.inputs.tables.request import ColumnRequest, Selection, TableRequest
from simdag_cli.inputs.tables.spelling import clean_name, composed


@dataclass(frozen=True)
class LabelledValues:
    """A column as a statistics package stores it: numbers, texts or dates, with None or NaN where missing.

    `missing_ranges` has the lowest and the highest of each run of codes that mean missing. The codes of an R
    factor mean nothing, so no option refers to them.
    """

    values: Sequence[Any]
    labels: Mapping[Any, str] = field(default_factory=dict)
    missing_ranges: Sequence[tuple[Any, Any]] = ()
    codes_mean_nothing: bool = False

    def column(self, wanted: ColumnRequest, file: str, warnings: list[Diagnostic]) -> Column:
        """The labels of the values, in the order of their codes. Where no value has one, the values themselves."""
        is_missing = self._missing_test(wanted)
        position: dict[Any, int] = {}
        codes = np.array([position.setdefault(one, len(position)) if one == one else -1 for one in self.values])
        present = [value for value in position if not is_missing(value)]
        rank = {value: index for index, value in enumerate(present)}
        codes = np.array([*(rank.get(value, np.nan) for value in position), np.nan]).take(codes)

        unlabelled = [value for value in present if value not in self.labels]
        wants_codes = wanted.declared in ("number", "integer") or (
            wanted.declared == "boolean" and {0, 1}.issuperset(present)
        )
        if (wants_codes and not self.codes_mean_nothing) or len(unlabelled) == len(present):
            return as_requested(looked_up(_plain_column(present), codes), wanted)
        if unlabelled and not wanted.declared:
            warnings.append(self._partly_labelled(wanted, file, [one for one in present if one in self.labels]))
        ordered = sorted({*present, *(code for code in self.labels if not is_missing(code))})
        levels = label_column([composed(self.labels.get(code) or _text(code)) for code in ordered], keep_order=True)
        level_of = dict(zip(ordered, levels.values.tolist(), strict=True))
        distinct = replace(levels, values=np.array([level_of[value] for value in present], np.int32))
        return as_declared(looked_up(distinct, codes), wanted)

    def _missing_test(self, wanted: ColumnRequest) -> Callable[[Any], bool]:
        given: set[Any] = {"", *wanted.options.na}
        given |= set(() if self.codes_mean_nothing else missing_numbers(wanted.options.na))
        given |= {code for code, label in self.labels.items() if label in wanted.options.na}
        is_text = any(isinstance(value, str) for value in self.values)

        def is_missing(value: Any) -> bool:
            # Among numbers, a text is a tagged missing value, such as Stata's `.a`.
            if value is None or value != value or value in given or isinstance(value, str) != is_text:
                return True
            ranges = () if isinstance(value, date | time) else self.missing_ranges
            return any(lowest <= value <= highest for lowest, highest in ranges)

        return is_missing

    def _partly_labelled(self, wanted: ColumnRequest, file: str, labelled: list[Any]) -> Diagnostic:
        message = f"only some values have labels ({listing((self.labels[one] for one in labelled), most=3)})"
        codes = [*wanted.options.na, *map(_text, labelled[:3])]
        hint = f"if those mean missing, {wanted.options.offer('na', codes)}"
        hint += f"; for the numbers, {wanted.options.written('types', {wanted.stored: 'number'})}"
        where = Location(file, path=f"column `{wanted.name}`")
        return Diagnostic(f"{message}, so all are read as labels", where, hint, "warning")


def _plain_column(values: list[Any]) -> Column:
    if values and all(isinstance(value, bool) for value in values):
        return Column("boolean", np.array(values))
    if all(isinstance(value, int | float) for value in values):
        return number_column(np.array(values, np.float64))
    return label_column([composed(_text(value)) for value in values])


def _text(value: Any) -> str:
    if isinstance(value, date | time):
        return iso_text(value)
    return value if isinstance(value, str) else number_text(value)


def read_stata(raw: bytes, request: TableRequest) -> Table:
    return _read(raw, request, "read_dta", "Stata")


def read_spss(raw: bytes, request: TableRequest) -> Table:
    return _read(raw, request, "read_sav", "SPSS", user_missing=True)


def read_sas(raw: bytes, request: TableRequest) -> Table:
    """Read a SAS dataset. Its value labels are in a separate catalog, which is not read."""
    return _read(raw, request, "read_sas7bdat", "SAS")


def read_sas_transport(raw: bytes, request: TableRequest) -> Table:
    return _read(raw, request, "read_xport", "SAS transport")


def _read(raw: bytes, request: TableRequest, function: str, package: str, **settings: bool) -> Table:
    import pyreadstat

    options = request.options
    try:
        read = getattr(pyreadstat, function)
        stored, metadata = read(io.BytesIO(raw), output_format="dict", encoding=options.encoding, **settings)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        hint = f"{error}; if its text is at fault, {options.offer('encoding', 'windows-1252')}, for example"
        raise fault(f"this is not a whole, valid {package} file", Location(request.file), hint) from None
    names, warnings = list(stored), list[Diagnostic]()

    def read_column(wanted: ColumnRequest) -> Column:
        name = names[wanted.position]
        values = list(stored[name])
        if metadata.readstat_variable_types[name] == "float":
            # Stata's `float` has seven digits, so its 0.1 is not the nearest double.
            values = [float(str(np.float32(one))) if isinstance(one, float) and one % 1 else one for one in values]
        ranges = [(one["lo"], one["hi"]) for one in metadata.missing_ranges.get(name, ())]
        labelled = LabelledValues(values, metadata.variable_value_labels.get(name, {}), ranges)
        return labelled.column(wanted, request.file, warnings)

    rows = len(stored[names[0]]) if names else 0
    table = Selection(request, [clean_name(name) for name in names]).table(rows, read_column)
    return replace(table, warnings=(*warnings, *table.warnings))
