"""A file under its final name is always whole: it is written beside it, and renamed when done."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from simdag_cli.errors import Location, SimdagError, fault


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """If the block fails, whatever was at `path` stays as it was."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise fault("this is a folder, not a file", Location(str(path)))
    if not target.parent.is_dir():
        raise fault(f"the folder `{path.parent}` does not exist", Location(str(path)), "create it first")
    # Readers of a folder of datasets pass over names that start with a dot.
    partial = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.partial")
    try:
        with open(partial, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise SimdagError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def refuse_inputs(out: Path, inputs: Iterable[Path]) -> None:
    """An output never replaces an input, under whatever name or link it is reached."""
    for path in inputs:
        with suppress(OSError):
            if os.path.samefile(out, path):
                raise fault(
                    f"writing `{out}` would replace the input `{path}`", Location("--out"), "choose another name"
                )
