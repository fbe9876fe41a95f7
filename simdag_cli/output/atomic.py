"""A file under its final name is always whole: it is written beside it, and renamed when done."""

import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from simdag_cli.errors import Location, SimdagError, fault

_PARTIAL = re.compile(r"\.(.+)\.[0-9a-f]{12}\.partial")


@contextmanager
def atomic_file(path: Path, *, replace: bool = True) -> Iterator[BinaryIO]:
    """If the block fails, whatever was at `path` stays as it was. Without `replace`, the first of several wins."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise fault("this is a folder, not a file", Location(str(path)))
    if os.path.exists(path) and not os.path.isfile(path):
        raise fault("this is a pipe or a device, which a file must not replace", Location(str(path)), "name a file")
    if not target.parent.is_dir():
        raise fault(f"the folder `{path.parent}` does not exist", Location(str(path)), "create it first")
    # Readers of a folder of datasets pass over names that start with a dot.
    partial = target.with_name(f".{target.name[:150]}.{os.urandom(6).hex()}.partial")
    try:
        with open(partial, "xb") as file:
            with suppress(OSError):  # a private file stays private
                partial.chmod(target.stat().st_mode & 0o777)
            yield file
            file.flush()
            os.fsync(file.fileno())
        (os.replace if replace else _place_if_absent)(partial, target)
    except OSError as error:
        raise SimdagError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _place_if_absent(partial: Path, target: Path) -> None:
    try:
        os.link(partial, target)
    except OSError:
        if not target.exists():  # a disk without hard links
            os.rename(partial, target)


def remove_leftovers(folder: Path, is_ours: Callable[[str], bool], idle_seconds: float = 0) -> None:
    """Removes the partial files that a killed process left, where `is_ours` holds for the final name."""
    with suppress(OSError):
        for name in os.listdir(folder):
            if (match := _PARTIAL.fullmatch(name)) and is_ours(match[1]):
                with suppress(OSError):
                    if not idle_seconds or time.time() - (folder / name).stat().st_mtime > idle_seconds:
                        (folder / name).unlink()


def refuse_inputs(out: Path, inputs: Iterable[Path]) -> None:
    """An output never replaces an input, under whatever name or link it is reached."""
    for path in inputs:
        with suppress(OSError):
            if os.path.samefile(out, path):
                raise fault(
                    f"writing `{out}` would replace the input `{path}`", Location("--out"), "choose another name"
                )
