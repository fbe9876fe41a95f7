"""What `--out` and `--format` ask for."""

import os
from pathlib import Path
from typing import Literal, NamedTuple

from simdag_cli.errors import Location, fault, listing
from simdag_cli.option_names import option
from simdag_cli.output.formats.base import OutputFormat
from simdag_cli.output.formats.registry import (
    DEFAULT_FORMAT,
    ENDINGS,
    FORMATS,
    format_named,
    format_of,
    has_data_ending,
)

_OUT = Location("--out")


class Destination(NamedTuple):
    """Where a run's data goes, and in which format.

    A folder's `format` is None where it is left to the folder. `is_default` says that nobody chose the name.
    """

    kind: Literal["file", "folder", "stdout"]
    path: Path
    format: OutputFormat | None
    is_default: bool = False


class Written(NamedTuple):
    """What a run wrote.

    `first` is the first data file. `kept` counts the files that `resume` found whole.
    """

    rows: int
    first: Path | None = None
    files: int = 1
    kept: int = 0


def destination_of(
    out: str | os.PathLike[str] | None, asked: str | None = None, *, stem: str = "", resume: bool = False
) -> Destination:
    """Reads `--out` and `--format`. Without `out`, the data goes to a file called `stem` in the current folder."""
    found = _destination(out, asked, stem)
    if resume and found.kind != "folder":
        hint = f"a single file is written whole or not at all; pass a folder, such as {option('out', 'results/')}"
        raise fault("only a folder can be resumed", Location("--resume"), hint)
    return found


def _destination(out: str | os.PathLike[str] | None, asked: str | None, stem: str) -> Destination:
    if asked is not None and asked not in list(FORMATS):
        raise fault(f"expected one of {listing(FORMATS)}, not `{asked}`", Location("--format"))
    wanted = None if asked is None else format_named(asked)
    if out is None:
        name = asked or DEFAULT_FORMAT
        return Destination("file", Path(f"{stem}.{name}"), format_named(name), is_default=True)
    text = os.fspath(out)
    if not text.strip():
        raise fault("the name is empty", _OUT)
    if "://" in text:
        raise fault(f"`{text}` is a URL", _OUT, "simdag writes to disks only")
    path = Path(os.path.expanduser(text))
    if text == "-":
        found = Destination("stdout", path, format_named("csv"))
    elif path.exists() and not (path.is_file() or path.is_dir()):
        raise fault(f"`{path}` is a pipe or a device", _OUT, f"{option('out', '-')} writes to standard output")
    elif text.endswith(("/", os.sep)) or ("." not in path.name.strip(".") and path.name[1:] not in FORMATS):
        if path.exists() and not path.is_dir():
            raise fault(f"`{path}` is a file, but a name without an extension means a folder", _OUT)
        return Destination("folder", path, wanted)
    elif not has_data_ending(path.name):
        hint = f"end it in {ENDINGS}, or in / for a folder"
        raise fault(f"cannot tell the format of `{path}`", _OUT, hint)
    else:
        found = Destination("file", path, format_of(path))
    if wanted and found.format and not found.format.is_a(wanted):
        raise fault(f"`{text}` is written as {found.format.name}, not as {asked}", Location("--format"))
    if found.kind == "file" and path.is_dir():
        raise fault(f"`{path}` is a folder, not a file", _OUT, "end it in / to write into it")
    if found.kind == "file" and not path.parent.is_dir():
        raise fault(f"the folder `{path.parent}` does not exist", _OUT, "create it first")
    return found
