"""A file under its final name is always whole: it is written beside it, and renamed when done."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from simdag_cli.errors import Location, SimdagError, fault

_PARTIAL = re.compile(r"\.(.+)\.[0-9a-f]{12}\.partial")
# The most of a file's name that its partial file's name repeats.
_LONGEST_NAME = 150
# Where a disk has no locks, a partial file that has not been written to for this long is taken for dead.
_SECONDS_UNTIL_STALE = 3600


@contextmanager
def atomic_file(path: Path, *, replace: bool = True) -> Iterator[BinaryIO]:
    """A file to write, which gets the name `path` when the block ends.

    If the block fails, whatever was at `path` stays as it was. Without `replace`, the first of several wins.
    """
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise fault("this is a folder, not a file", Location(str(path)))
    if os.path.exists(path) and not os.path.isfile(path):
        raise fault("this is a pipe or a device, which a file must not replace", Location(str(path)), "name a file")
    if not target.parent.is_dir():
        raise fault(f"the folder `{path.parent}` does not exist", Location(str(path)), "create it first")
    try:
        with _partial_file(target) as file:
            with suppress(OSError):  # a private file stays private
                os.chmod(file.name, target.stat().st_mode & 0o777)
            yield file
            file.flush()
            os.fsync(file.fileno())
            file.close()
            (os.replace if replace else _place_if_absent)(Path(file.name), target)
    except OSError as error:
        raise SimdagError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def _partial_file(target: Path) -> Iterator[BinaryIO]:
    """A new hidden file beside the target. It is locked until the block ends, and then removed if it is still there."""
    while True:
        # Readers of a folder of datasets pass over names that start with a dot.
        partial = target.with_name(f".{target.name[:_LONGEST_NAME]}.{os.urandom(6).hex()}.partial")
        with ExitStack() as held:
            held.callback(_remove, partial)
            file = held.enter_context(open(partial, "xb"))
            if sys.platform != "win32":
                import fcntl

                lock = os.dup(file.fileno())  # which holds on when the file is closed to be renamed
                held.callback(os.close, lock)
                with suppress(OSError):  # a disk without locks
                    fcntl.flock(lock, fcntl.LOCK_EX)
            if partial.exists():  # or else another run took it for dead, just before it was locked
                yield file
                return


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _place_if_absent(partial: Path, target: Path) -> None:
    try:
        os.link(partial, target)
    except OSError:
        if not target.exists():  # a disk without hard links
            os.rename(partial, target)


def remove_leftovers(folder: Path, is_ours: Callable[[str], bool]) -> None:
    """Removes the partial files that a killed process left, where `is_ours` holds for the final name."""
    with suppress(OSError):
        for name in os.listdir(folder):
            if (match := _PARTIAL.fullmatch(name)) and is_ours(match[1]) and (folder / name).is_file():
                with suppress(OSError):
                    _remove_if_dead(folder / name)


def remove_leftovers_of(path: Path) -> None:
    """Removes the partial files that killed processes left while they wrote this one file."""
    target = Path(os.path.realpath(path))
    remove_leftovers(target.parent, lambda name: name == target.name[:_LONGEST_NAME])


def _remove_if_dead(partial: Path) -> None:
    """Removes a partial file that can be locked. A lock ends with its process, so such a file has no writer."""
    if sys.platform == "win32":
        partial.unlink()  # Windows refuses while its writer has it open
        return
    import fcntl

    with open(partial, "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return
        except OSError:
            if time.time() - partial.stat().st_mtime < _SECONDS_UNTIL_STALE:
                return
        partial.unlink()


def refuse_inputs(out: Path, inputs: Iterable[Path]) -> None:
    """Raises `SpecError` if `out` is one of the inputs, under whatever name or link it is reached."""
    for path in inputs:
        with suppress(OSError):
            if os.path.samefile(out, path):
                raise fault(
                    f"writing `{out}` would replace the input `{path}`", Location("--out"), "choose another name"
                )
