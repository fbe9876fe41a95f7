"""The one reader for every table: populations, data to fit or reshape, and edge lists."""

import gzip
import io
import zlib
from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.tables.columns import Column, Table
from simdag_cli.inputs.tables.options import TableOptions, table_options
from simdag_cli.inputs.text.decoding import SAVE_AS_UTF8, characters, read_bytes, too_large
from simdag_cli.limits import TABLE_BYTES

__all__ = ["Column", "Table", "read_table"]

_OTHER_FORMATS = {
    "a spreadsheet": ((".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers"), "save the sheet as CSV UTF-8"),
    "an R data file": ((".rds", ".rda", ".rdata"), 'in R: write.csv(data, "data.csv", row.names = FALSE)'),
    "a Stata, SPSS or SAS file": ((".dta", ".sav", ".zsav", ".sas7bdat", ".xpt"), "export it as CSV"),
    "an archive": ((".zip", ".7z", ".tar", ".tgz", ".bz2", ".xz", ".zst"), "unpack it; only .gz is read as it is"),
    "this format": (
        (".json", ".jsonl", ".xml", ".html", ".yaml", ".yml", ".toml", ".feather", ".arrow", ".pkl", ".h5", ".sqlite"),
        "convert it to CSV or Parquet",
    ),
}
_SET_ENCODING = "set `encoding` to a name such as windows-1250 (beside the `path` of `data`, otherwise as --encoding)"
_GZIP_MAGIC = b"\x1f\x8b"
_PARQUET_MAGIC = b"PAR1"
_SPREADSHEET_MAGICS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(
    path: Path, options: TableOptions | None = None, *, only: Collection[str] | None = None, **keywords: Any
) -> Table:
    """Read a table of any format. An option that is left out is detected, or the file is refused as ambiguous."""
    options = options or table_options(**keywords)
    table = _read(path, options.delimiter, options.decimal, options.encoding)
    columns = {name: column for name, column in table.columns.items() if only is None or name in only}
    return replace(table, columns=columns, options=options)


def read_data(data: Any, options: TableOptions, *, only: Collection[str] | None = None) -> Table:
    """Read the path of a table, or a DataFrame."""
    from simdag_cli.inputs.tables.parquet import read_frame

    if isinstance(data, str | PathLike):
        return read_table(Path(data), options, only=only)
    if options.given():
        raise fault(f"`{options.given()[0]}` applies to a CSV file only")
    return read_frame(data)


def _read(path: Path, delimiter: str | None, decimal: str | None, encoding: str | None) -> Table:
    file = str(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    for description, (suffixes, remedy) in _OTHER_FORMATS.items():
        if suffix in suffixes:
            raise fault(f"a table cannot be read from {description} ({suffix})", Location(file), remedy)
    raw = read_bytes(path, TABLE_BYTES)
    if raw.startswith(_GZIP_MAGIC):
        raw = _decompress(raw, file)
    if raw.startswith(_SPREADSHEET_MAGICS):
        raise fault("this is a spreadsheet or an archive, whatever its name", Location(file), "save it as CSV UTF-8")

    if suffix == ".parquet" or (raw.startswith(_PARQUET_MAGIC) and raw.endswith(_PARQUET_MAGIC)):
        from simdag_cli.inputs.tables.parquet import read_parquet

        for option, value in {"delimiter": delimiter, "decimal": decimal, "encoding": encoding}.items():
            if value is not None:
                raise fault(f"`{option}` does not apply to a Parquet file", Location(file), "remove it")
        return read_parquet(raw, file)

    from simdag_cli.inputs.tables.delimited import read_delimited

    remedy = f"{SAVE_AS_UTF8}, or {_SET_ENCODING}"
    return read_delimited(characters(raw, file, encoding, remedy), file, delimiter, decimal)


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
