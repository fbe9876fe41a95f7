"""A long-lived process that applies methods, and that can crash or be killed without harm to the study.

A request and its answer are files in a private folder. A line on the child's standard input says that a request is
there, and a random word on its standard output that the answer is. So whatever a method prints is only passed on.
"""

import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from simdag_cli.errors import SimdagError

_SECONDS_TO_QUIT = 2


class ChildLost(SimdagError):
    """The child crashed, or took too long and was killed. The message is fit to be recorded as a method's error."""


class ChildProcess:
    """Runs `command`, with the private folder and the word added as arguments. `name` is how messages call it."""

    def __init__(self, name: str, command: Sequence[str], working_folder: Path | None = None) -> None:
        self._name, self._folder = name, Path(tempfile.mkdtemp(prefix="simdag-"))
        word = f"answered{os.urandom(8).hex()}"
        # In a session of its own, it cannot take the terminal's Ctrl-C for a crash, and dies with all that it started.
        self._process = subprocess.Popen(
            [*command, str(self._folder), word],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=working_folder,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "TMPDIR": str(self._folder)},
            start_new_session=True,
        )
        self._has_answered: queue.SimpleQueue[bool] = queue.SimpleQueue()
        threading.Thread(target=_watch, args=(self._process.stdout, word, self._has_answered), daemon=True).start()
        self.close = weakref.finalize(self, _stop, self._process, self._folder)

    @property
    def is_open(self) -> bool:
        return self.close.alive

    def ask(self, request: bytes, timeout: float | None = None) -> bytes:
        """Sends a request and waits for its answer. Raises `ChildLost`, after which the process is closed."""
        assert self._process.stdin
        try:
            _write_anew(self._folder / "request", request)
            with suppress(BrokenPipeError):  # the watcher reports the end
                self._process.stdin.write(b"\n")
                self._process.stdin.flush()
            has_answered = self._has_answered.get(timeout=timeout)
        except BaseException as error:
            _kill(self._process)
            self.close()
            if isinstance(error, queue.Empty):
                raise ChildLost(f"timed out after {timeout:g} s") from None
            raise
        if not has_answered:
            self.close()
            code = self._process.returncode
            how = f"crashed with signal {-code}" if code < 0 else f"ended with code {code}"
            raise ChildLost(f"{self._name} {how}")
        answer = (self._folder / "answer").read_bytes()
        (self._folder / "answer").unlink()
        return answer


def _write_anew(path: Path, content: bytes) -> None:
    """Some file systems flush a file to the disk if it is overwritten, but not if it is new."""
    path.unlink(missing_ok=True)
    path.write_bytes(content)


def _watch(output: IO[bytes], word: str, has_answered: "queue.SimpleQueue[bool]") -> None:
    with output:
        for line in output:
            printed, found, _ = line.partition(word.encode())
            if printed:
                with suppress(OSError, ValueError):
                    sys.stderr.write(printed.decode(errors="replace"))
            if found:
                has_answered.put(True)
    has_answered.put(False)


def _stop(process: "subprocess.Popen[bytes]", folder: Path) -> None:
    """The child quits when its input ends."""
    assert process.stdin
    with suppress(OSError):
        process.stdin.close()
    try:
        process.wait(_SECONDS_TO_QUIT)
    except subprocess.TimeoutExpired:
        _kill(process)
        process.wait()
    shutil.rmtree(folder, ignore_errors=True)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
