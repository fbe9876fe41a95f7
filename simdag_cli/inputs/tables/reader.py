"""The one reader for every table: populations, data to fit or reshape, and edge lists."""

import gzip
import io
import zlib
from collections.abc import Collection
from importlib import import_module
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from simdag_cli.errors import Location, fault, missing_extra
from simdag_cli.inputs.tables.columns import Column, Table
from simdag_cli.inputs.tables.options import TableKeywords, TableOptions, table_options
from simdag_cli.inputs.tables.request import TableRequest
from simdag_cli.inputs.text.decoding import read_bytes, too_large
from simdag_cli.limits import TABLE_BYTES

__all__ = ["Column", "Table", "read_data", "read_table"]


class _TableFormat(NamedTuple):
    """A binary format, known by how its files start or else by how their names end.

    `reader` is a module of this folder and its function, which is imported only when needed.
    """

    description: str
    endings: tuple[str, ...]
    starts: tuple[bytes, ...]
    reader: tuple[str, str]
    options: tuple[str, ...] = ()
    package: str | None = None


_FORMATS = (
    _TableFormat("a Parquet file", (".parquet",), (b"PAR1\x15",), ("arrow", "read_parquet")),
    _TableFormat(
        "an Arrow file", (".feather", ".arrow", ".arrows", ".ipc"), (b"ARROW1\0", b"FEA1\0"), ("arrow", "read_arrow")
    ),
    _TableFormat(
        "a workbook",
        (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
        (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
        ("workbook", "read_workbook"),
        ("sheet", "header", "skip", "decimal"),
        "python_calamine",
    ),
    _TableFormat("a Stata file", (".dta",), (b"<stata_dta>",), ("labelled", "read_stata"), ("encoding",), "pyreadstat"),
    _TableFormat(
        "an SPSS file", (".sav", ".zsav"), (b"$FL2", b"$FL3"), ("labelled", "read_spss"), ("encoding",), "pyreadstat"
    ),
    _TableFormat("a SAS file", (".sas7bdat",), (), ("labelled", "read_sas"), ("encoding",), "pyreadstat"),
    _TableFormat("a SAS file", (".xpt",), (), ("labelled", "read_sas_transport"), ("encoding",), "pyreadstat"),
    _TableFormat("an rds file", (".rds",), (), ("rds", "read_rds"), ("encoding",), "rdata"),
)
_REFUSED = {
    "a Numbers file": ((".numbers",), "export the sheet as xlsx or CSV"),
    "an R workspace": ((".rda", ".rdata"), 'in R: saveRDS(data, "data.rds")'),
    "an archive": ((".zip", ".7z", ".tar", ".tgz", ".bz2", ".xz", ".zst"), "unpack it; only .gz is read as it is"),
    "this format": (
        (".json", ".jsonl", ".xml", ".html", ".yaml", ".yml", ".toml", ".pkl", ".h5", ".sqlite", ".por"),
        "convert it to CSV or Parquet",
    ),
}
_GZIP_START = b"\x1f\x8b"


def read_table(
    path: Path,
    options: TableOptions | None = None,
    *,
    only: Collection[str] | None = None,
    without: Collection[str] = (),
    identifiers: Collection[str] = (),
    **keywords: Unpack[TableKeywords],
) -> Table:
    """Read a table of any format. What the options leave out is detected, or the file is refused as ambiguous.

    The options may also be given as keywords. `only`, `without` and `identifiers` are those of `TableRequest`.
    """
    request = TableRequest(str(path), options or table_options(**keywords), only, without, identifiers)
    ending = Path(path.name.lower().removesuffix(".gz")).suffix
    for description, (endings, remedy) in _REFUSED.items():
        if ending in endings:
            raise fault(f"a table cannot be read from {description} ({ending})", Location(request.file), remedy)
    raw = read_bytes(path, TABLE_BYTES)
    if raw.startswith(_GZIP_START):
        raw = _decompress(raw, request.file)
    formats = [one for one in _FORMATS if raw.startswith(one.starts)]
    formats += [one for one in _FORMATS if ending in one.endings]
    if formats:
        return _read_binary(raw, formats[0], request)

    from simdag_cli.inputs.tables.delimited import read_delimited
    from simdag_cli.inputs.tables.lines import as_utf8, table_text

    request.refuse_options("delimiter", "decimal", "encoding", "header", "skip", kind="a text file")
    raw = as_utf8(raw, request.file, request.options)
    text = table_text(raw, request.file, request.options, request.options.delimiter)
    del raw  # The text may be a copy.
    return read_delimited(text, request)


def read_data(data: Any, options: TableOptions, **wanted: Any) -> Table:
    """Read the path of a table, or a pandas DataFrame. The keywords are `only`, `without` and `identifiers`."""
    if isinstance(data, str | PathLike):
        return read_table(Path(data), options, **wanted)

    from simdag_cli.inputs.tables.arrow import read_frame

    request = TableRequest("a DataFrame", options, **wanted)
    request.refuse_options(kind="a DataFrame")
    return read_frame(data, request)


def _read_binary(raw: bytes, kind: _TableFormat, request: TableRequest) -> Table:
    request.refuse_options(*kind.options, kind=kind.description)
    if kind.package and find_spec(kind.package) is None:
        raise missing_extra("formats", f"{request.file}: reading {kind.description}")
    module, function = kind.reader
    table: Table = getattr(import_module(f"simdag_cli.inputs.tables.{module}"), function)(raw, request)
    return table


def _decompress(raw: bytes, file: str) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(raw)) as stream:
            while piece := stream.read(1 << 24):
                if unpacked.tell() + len(piece) > TABLE_BYTES:
                    raise too_large(file, TABLE_BYTES)
                unpacked.write(piece)
    except (OSError, EOFError, zlib.error):
        raise fault("the gzip file is damaged or cut short", Location(file), "copy or compress it again") from None
    return unpacked.getvalue()
