"""Reading a data frame that R's `saveRDS` wrote.

rdata parses the file. Its conversion to pandas forgets the classes of dates and labelled values, so that is done here.
"""

import warnings as python_warnings
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from rdata.parser import CharFlags, RObjectType, parse_data

from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.inputs.tables.columns import CellFault, Column, Table
from simdag_cli.inputs.tables.dates import EPOCH
from simdag_cli.inputs.tables.labelled import LabelledValues
from simdag_cli.inputs.tables.request import ColumnRequest, Selection, TableRequest
from simdag_cli.inputs.tables.spelling import clean_name

_UNITS_IN_A_DAY = {"secs": 86_400, "mins": 1440, "hours": 24, "days": 1, "weeks": 1 / 7}
_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_MISSING_INTEGER64 = -(2**63)


def read_rds(raw: bytes, request: TableRequest) -> Table:
    where = Location(request.file)
    try:
        with python_warnings.catch_warnings(action="ignore"):
            parsed = parse_data(raw, extension=".rds")
    except Exception as error:  # The parser has no errors of its own, and damage can raise any.
        raise fault("this is not a whole, valid rds file", where, f"save it again with saveRDS ({error})") from None
    frame = _RVector(parsed.object, request.options.encoding or parsed.extra.encoding or "utf-8", request)
    if "data.frame" not in frame.attribute("class") or frame.kind != RObjectType.VEC:
        raise fault("this rds file holds no data frame", where, 'in R: saveRDS(as.data.frame(x), "data.rds")')

    row_names = frame.attribute("row.names")
    is_numbered = len(row_names) == 2 and row_names[0] is None  # R's short form of 1..n is NA and the count.
    rows = abs(row_names[1]) if is_numbered else len(row_names)
    columns = [frame.attributes["row.names"]] * (not is_numbered) + frame.elements()
    names = [""] * (not is_numbered) + [clean_name(name or "") for name in frame.attribute("names")]
    warnings: list[Diagnostic] = []

    def read(wanted: ColumnRequest) -> Column:
        vector = columns[wanted.position]
        try:
            values = vector.labelled_values() if vector.kind in _VECTORS else None
        except (OverflowError, ValueError, KeyError):
            values = None
        if values is None or len(values.values) != rows:
            hint = f"store it as a plain vector, or list the other columns in {request.options.named('columns')}"
            raise CellFault(0, "this column is a list, a matrix or a time that cannot be read", hint)
        return values.column(wanted, request.file, warnings)

    table = Selection(request, names, [0] * (not is_numbered)).table(rows, read)
    return replace(table, warnings=(*warnings, *table.warnings))


class _RVector:
    """A parsed R object, with its attributes by name."""

    def __init__(self, parsed: Any, encoding: str, request: TableRequest) -> None:
        self._parsed, self._encoding, self._request = parsed.referenced_object or parsed, encoding, request
        self.kind = self._parsed.info.type
        self.attributes: dict[str, _RVector] = {}
        pair = self._parsed.attributes
        while pair is not None and pair.info.type == RObjectType.LIST:
            name = (pair.tag.referenced_object or pair.tag).value.value.decode(errors="replace")
            self.attributes[name] = _RVector(pair.value[0], encoding, request)
            pair = pair.value[1]

    def elements(self) -> list["_RVector"]:
        return [_RVector(element, self._encoding, self._request) for element in self._parsed.value]

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].values() if name in self.attributes else []

    def values(self) -> list[Any]:
        """The elements of an atomic vector, with None or NaN for NA."""
        if self.kind == RObjectType.STR:
            return [self._text(element) for element in self._parsed.value]
        stored = self._parsed.value
        return list(stored) if isinstance(stored, range) else stored.tolist()

    def _text(self, element: Any) -> str | None:
        if element.value is None:
            return None
        marked = {CharFlags.UTF8: "utf-8", CharFlags.LATIN1: "cp1252"}
        encoding = next((name for flag, name in marked.items() if element.info.gp & flag), self._encoding)
        try:
            return str(element.value, encoding)
        except (UnicodeDecodeError, LookupError):
            hint = f"name its encoding: {self._request.options.offer('encoding', 'utf-8')}, for example"
            raise fault(f"the file's text is not valid {encoding}", Location(self._request.file), hint) from None

    def labelled_values(self) -> LabelledValues:
        """The column, by what its class makes of its numbers."""
        values, classes = self.values(), self.attribute("class")
        if "factor" in classes:
            return self._factor(values)
        if "integer64" in classes:
            return LabelledValues(_integer64_values(self._parsed.value))
        if {"Date", "POSIXct", "difftime"}.intersection(classes):
            return LabelledValues([None if one is None or one != one else self._time(one, classes) for one in values])
        labels = self.attributes.get("labels")
        ranges = [(code, code) for code in self.attribute("na_values")]
        ranges += [(bounds[0], bounds[1])] if (bounds := self.attribute("na_range")) else []
        named = zip(labels.values(), labels.attribute("names"), strict=False) if labels else ()
        return LabelledValues(values, dict(named), ranges)

    def _factor(self, codes: list[int | None]) -> LabelledValues:
        levels = self.attribute("levels")
        missing = [(code, code) for code, level in enumerate(levels, 1) if not level]
        return LabelledValues(codes, dict(enumerate(levels, 1)), missing, codes_mean_nothing=True)

    def _time(self, value: float, classes: list[str]) -> Any:
        if "Date" in classes:
            return (EPOCH + timedelta(days=value)).date()
        if "difftime" in classes:
            return value / _UNITS_IN_A_DAY[self.attribute("units")[0]]
        zone_name = next(iter(self.attribute("tzone")), "")
        zone: tzinfo = ZoneInfo(zone_name) if zone_name not in ("", "UTC", "GMT") else UTC
        return datetime.fromtimestamp(value, zone).replace(tzinfo=None)


def _integer64_values(stored: Any) -> list[Any]:
    """The package bit64 keeps integers in the bits of doubles. They become text if a double cannot hold them."""
    integers = np.asarray(stored, np.float64).view(np.int64).tolist()
    as_value = str if any(abs(one) > 2**53 for one in integers if one != _MISSING_INTEGER64) else int
    return [None if one == _MISSING_INTEGER64 else as_value(one) for one in integers]
