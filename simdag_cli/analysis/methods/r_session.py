"""One long-lived R process, which serves all R methods of a worker."""

import re
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from simdag_cli.analysis.methods.child_process import ChildLost, ChildProcess
from simdag_cli.analysis.methods.code_files import CodeFile
from simdag_cli.analysis.methods.outcome import Outcome, failure, outcome_of
from simdag_cli.analysis.methods.r_values import from_r, to_r
from simdag_cli.errors import Location, SimdagError, fault

_BRIDGE = Path(__file__).with_name("bridge.R")
_SEEDS_IN_R = 2**31 - 1
_SECONDS_TO_TELL_VERSION = 10


class RSession:
    """Starts R when it is first needed, and again after a crash or a timeout."""

    def __init__(self) -> None:
        self._child: ChildProcess | None = None
        self._loaded: set[tuple[Path, str]] = set()

    def load(self, code: CodeFile, function: str, where: Location) -> ChildProcess:
        """Runs the file, unless this R has done so. Raises `SpecError` if that fails or leaves no such function."""
        if self._child is None or not self._child.is_open:
            self._child, self._loaded = _started_r(code.path.parent), set()
        if (code.path, function) not in self._loaded:
            request = {"action": "load", "file": str(code.path), "name": function, "lines": code.text.splitlines()}
            try:
                answer = from_r(self._child.ask(to_r(request)))
            except ChildLost as lost:
                raise fault(f"{lost} while it loaded `{code.path.name}`", where) from None
            if "error" in answer:
                raise fault(f"loading `{code.path.name}` failed: {' '.join(answer['error'])}", where)
            if not answer["result"]["defined"][0]:
                raise fault(f"`{code.path.name}` defines no function `{function}`", where)
            self._loaded.add((code.path, function))
        return self._child

    def close(self) -> None:
        if self._child:
            self._child.close()


def call_r(
    child: ChildProcess,
    file: Path,
    function: str,
    args: Mapping[str, Any],
    data: pa.Table,
    seed: int,
    timeout: float | None,
) -> Outcome:
    """Applies a function of a file that this R has loaded."""
    request = {"action": "call", "file": str(file), "name": function, "args": args, "data": data}
    try:
        answer = from_r(child.ask(to_r({**request, "seed": seed % _SEEDS_IN_R}), timeout))
    except ChildLost as lost:
        return failure(str(lost))
    if "error" in answer:
        return failure(" ".join(answer["error"]), answer["warnings"])
    return outcome_of(answer["result"], answer["warnings"])


def _started_r(folder: Path) -> ChildProcess:
    """Starts R in the method's folder, so that it finds a project's `.Rprofile`, and with it renv's library."""
    rscript = shutil.which("Rscript")
    if rscript is None:
        raise SimdagError(
            "a method is written in R, but `Rscript` is not on the PATH; install R "
            "(Debian and Ubuntu: `apt install r-base-core`; macOS: `brew install r`; or from r-project.org)"
        )
    return ChildProcess("R", [rscript, str(_BRIDGE)], folder if folder.is_dir() else None)


def r_version() -> str | None:
    """The version of the R on this machine, if there is one."""
    try:
        told = subprocess.run(
            ["Rscript", "--version"], capture_output=True, text=True, timeout=_SECONDS_TO_TELL_VERSION
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(r"\d+\.\d+\.\d+", told.stdout + told.stderr)
    return found[0] if found else None
