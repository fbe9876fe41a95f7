"""Reading a sheet of an Excel or OpenDocument workbook.

People lay out a sheet as freely as a CSV, with titles, notes and totals. So it is turned into text with a line for
each row, and read by the same rules.
"""

import io
import re
from dataclasses import replace
from datetime import date, time, timedelta
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from simdag_cli.errors import Diagnostic, Location, fault, listing, suggest
from simdag_cli.inputs.tables import spelling
from simdag_cli.inputs.tables.columns import Table, number_text
from simdag_cli.inputs.tables.dates import iso_text
from simdag_cli.inputs.tables.delimited import read_delimited
from simdag_cli.inputs.tables.lines import table_text
from simdag_cli.inputs.tables.request import TableRequest

_NEEDS_QUOTES = re.compile(f'.*[,"].*|{spelling.ANY_NUMBER}')
_LINE_BREAKS = re.compile(r"\s*[\r\n]\s*")


def read_workbook(raw: bytes, request: TableRequest) -> Table:
    warnings: list[Diagnostic] = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        rows = book.get_sheet_by_name(_sheet_name(book, request, warnings)).to_python(skip_empty_area=False)
    except CalamineError as error:
        hint = f"if it has a password, remove that; otherwise save it again as xlsx or CSV ({error})"
        raise fault("this is not a whole, valid workbook", Location(request.file), hint) from None
    mark = request.options.decimal or "."
    lines = "".join(",".join(_cell(value, mark) for value in row) + "\n" for row in rows)
    table = read_delimited(table_text(lines.encode(), request.file, request.options, ","), request)
    return replace(table, warnings=(*warnings, *table.warnings))


def _sheet_name(book: CalamineWorkbook, request: TableRequest, warnings: list[Diagnostic]) -> str:
    """The sheet that the options name, or else the first that has cells."""
    options, where = request.options, Location(request.file)
    names: list[str] = book.sheet_names
    if options.sheet is not None:
        by_number = {str(number): name for number, name in enumerate(names, 1)}
        name = options.sheet if options.sheet in names else by_number.get(options.sheet)
        if name is None:
            hint = suggest(options.sheet, names) or f"the sheets are {listing(names)}"
            raise fault(f"there is no sheet `{options.sheet}`", where, hint)
        return name
    filled: list[str] = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
        and sheet.visible == SheetVisibleEnum.Visible
        and book.get_sheet_by_name(sheet.name).height
    ]
    if not filled:
        raise fault("every visible sheet is empty", where, f"name a hidden one in {options.named('sheet')}")
    if len(filled) > 1:
        message = f"of the sheets {listing(filled)}, the first is read"
        warnings.append(Diagnostic(message, where, f"to choose, {options.offer('sheet', filled[0])}", "warning"))
    return filled[0]


def _cell(value: Any, mark: str) -> str:
    """A cell as CSV. A number that is stored as text gets quotes, since it may be a code."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, timedelta):
        value /= timedelta(days=1)
    if isinstance(value, int | float):
        return number_text(value) if mark == "." else f'"{number_text(value).replace(".", mark)}"'
    if isinstance(value, date | time):
        return iso_text(value)
    text = spelling.escape_formula(spelling.composed(_LINE_BREAKS.sub(" ", value).strip(spelling.SPACES)))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.fullmatch(text) else text
