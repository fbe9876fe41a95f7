"""The output formats by name. A format's name is also the ending of its files.

A format's module is imported when it is first used, so that `--help` can list them all without loading Arrow.
"""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from simdag_cli.errors import Location, fault

if TYPE_CHECKING:
    from simdag_cli.output.formats.base import OutputFormat

# The module and the class of each.
FORMATS = {
    "parquet": ("parquet", "ParquetFormat"),
    "csv": ("csv", "CsvFormat"),
    "csv.gz": ("csv", "GzipCsvFormat"),
    **dict.fromkeys(("arrow", "feather"), ("arrow_ipc", "ArrowFormat")),
}
DEFAULT_FORMAT = "parquet"
# For messages and help: ".parquet, .csv or …".
ENDINGS = " or ".join(", ".join(f".{name}" for name in FORMATS).rsplit(", ", 1))


@cache
def format_named(name: str) -> "OutputFormat":
    """The format of one of the names in `FORMATS`."""
    module, class_name = FORMATS[name]
    found: OutputFormat = getattr(import_module(f"{__package__}.{module}"), class_name)(name)
    return found


def has_data_ending(name: str) -> bool:
    """Whether a file's name ends as that of some format does."""
    return name.lower().endswith(tuple(f".{one}" for one in FORMATS))


def format_of(path: Path) -> "OutputFormat":
    """The format that a file's ending names. Raises `SpecError` if there is none."""
    for name in FORMATS:
        if path.name.lower().endswith(f".{name}"):
            return format_named(name)
    raise fault(f"cannot tell the format of `{path}`", Location("--out"), f"end it in {ENDINGS}")
