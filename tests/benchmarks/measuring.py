"""Timing and memory. Two things that are compared take turns, so that a busy spell of the machine hits both."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Figure(NamedTuple):
    """A bound must hold. An `aim` is what tuning strives for, and is only reported."""

    workload: str
    detail: str
    value: float
    unit: str
    at_least: float = 0
    at_most: float = float("inf")
    aim: str = ""

    @property
    def is_met(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        bound = (
            f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:g}" if self.at_most < float("inf") else ""
        )
        value = f"{self.value:.{0 if self.value >= 100 else 1 if self.value >= 3 else 2}f}"
        bound += "" if self.is_met else " MISSED"
        return f"| {self.workload} | {self.detail} | {value} {self.unit} | {bound} | {self.aim} |"


def best_times(*functions, rounds=5):
    """The least wall time of each function."""
    times = [[] for _ in functions]
    for _ in range(rounds):
        for function, taken in zip(functions, times, strict=True):
            began = time.perf_counter()
            function()
            taken.append(time.perf_counter() - began)
    return [min(taken) for taken in times]


def faster(workload, ours, theirs, at_least=0, aim="", rounds=5):
    mine, other = best_times(ours, theirs, rounds=rounds)
    return Figure(workload, f"{mine:.3g} s against {other:.3g} s", other / mine, "× as fast", at_least, aim=aim)


def costs(workload, ours, theirs, at_most=float("inf"), aim="", rounds=5):
    mine, other = best_times(ours, theirs, rounds=rounds)
    return Figure(workload, f"{mine:.3g} s against {other:.3g} s", mine / other, "× the time", at_most=at_most, aim=aim)


def python(folder, *arguments):
    """Runs a whole process, with compiled modules kept as an installed package has them."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


# A child's peak memory starts at its parent's size, so a small process in between starts it and asks.
_LAUNCHER = """
import os, sys
_, failed, used = os.wait4(os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, *sys.argv[1:]]), 0)
print(used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(bool(failed))
"""


def peak_megabytes(folder, *arguments):
    return int(python(folder, "-c", _LAUNCHER, *arguments).split()[-1]) / 1e6
