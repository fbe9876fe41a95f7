"""What `--out` and `--format` ask for."""

import os
from pathlib import Path
from typing import Literal, NamedTuple

from simdag_cli.errors import Location, fault, listing
from simdag_cli.output.writers import FORMATS, Format, format_of, has_data_ending

_OUT = Location("--out")


class Destination(NamedTuple):
    """A folder's `format` is None where it is left to the folder. `is_default` says that nobody chose the name."""

    kind: Literal["file", "folder", "stdout"]
    path: Path
    format: Format | None
    is_default: bool = False


def destination_of(
    out: str | os.PathLike[str] | None, asked: str | None = None, *, stem: str = "", resume: bool = False
) -> Destination:
    """Without `out`, it is a file called `stem` in the current folder."""
    found = _destination(out, asked, stem)
    if resume and found.kind != "folder":
        hint = "a single file is written whole or not at all; pass a folder, such as --out results/"
        raise fault("only a folder can be resumed", Location("--resume"), hint)
    return found


def _destination(out: str | os.PathLike[str] | None, asked: str | None, stem: str) -> Destination:
    wanted = next((one for one in FORMATS if one == asked), None)
    if asked is not None and wanted is None:
        raise fault(f"expected one of {listing(FORMATS)}, not `{asked}`", Location("--format"))
    if out is None:
        return Destination("file", Path(f"{stem}.{wanted or 'parquet'}"), wanted or "parquet", is_default=True)
    text = os.fspath(out)
    if not text.strip():
        raise fault("the name is empty", _OUT)
    if "://" in text:
        raise fault(f"`{text}` is a URL", _OUT, "simdag writes to disks only")
    path = Path(os.path.expanduser(text))
    if text == "-":
        found = Destination("stdout", path, "csv")
    elif path.exists() and not (path.is_file() or path.is_dir()):
        raise fault(f"`{path}` is a pipe or a device", _OUT, "`--out -` writes to standard output")
    elif text.endswith(("/", os.sep)) or ("." not in path.name.strip(".") and path.name[1:] not in FORMATS):
        if path.exists() and not path.is_dir():
            raise fault(f"`{path}` is a file, but a name without an extension means a folder", _OUT)
        return Destination("folder", path, wanted)
    elif not has_data_ending(path.name):
        hint = "end it in .parquet, .csv or .csv.gz, or in / for a folder"
        raise fault(f"cannot tell the format of `{path}`", _OUT, hint)
    else:
        found = Destination("file", path, format_of(path))
    if wanted and not str(found.format).startswith(wanted):
        raise fault(f"`--out {text}` is written as {found.format}, not as {wanted}", Location("--format"))
    if found.kind == "file" and path.is_dir():
        raise fault(f"`{path}` is a folder, not a file", _OUT, "end it in / to write into it")
    if found.kind == "file" and not path.parent.is_dir():
        raise fault(f"the folder `{path.parent}` does not exist", _OUT, "create it first")
    return found
