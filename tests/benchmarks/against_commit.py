"""Holds the checkout's speed against an earlier commit's: python tests/benchmarks/against_commit.py COMMIT [GROUP...].

Two processes run the earlier commit's benchmark, one with its simdag and one with the checkout's. They take turns, so
that a busy spell of the machine hits both. The command fails if anything timed has become over 5% slower.
"""

import math
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
MOST_SLOWDOWN = 1.05
WANTED_ERROR = 0.02
FEWEST_ROUNDS, MOST_ROUNDS = 6, 200
FEWEST_SECONDS, MOST_SECONDS = 30, 20 * 60
# For normal data, a median's standard error is this many interquartile ranges over the root of the sample size.
ERROR_PER_RANGE = 0.93
HEADER = "| Workload | Side | Rounds | Before | Now | Now ÷ before | Standard error |\n|---|---|---|---|---|---|---|"


def serve(parent, package, benchmarks, groups):
    """Runs the benchmark in `benchmarks` on the simdag in `package`, and times a function whenever the parent asks."""
    sys.path[:0] = [str(package), str(benchmarks)]
    os.environ["PYTHONPATH"] = str(package)
    import measuring

    def best_times(*functions, rounds=None):
        parent.send(len(functions))
        times = [[] for _ in functions]
        while (side := parent.recv()) is not None:
            began = time.perf_counter()
            functions[side]()
            times[side].append(time.perf_counter() - began)
            parent.send(times[side][-1])
        return [min(taken) for taken in times]

    measuring.best_times = best_times
    import run

    with tempfile.TemporaryDirectory() as folder:
        for name in groups or run.GROUPS:
            figures = run.GROUPS[name](Path(folder))
            while parent.recv() and (figure := next(figures, None)):
                parent.send(figure.workload)
            parent.send("")
    parent.recv()
    parent.send(None)


def ask(worker, request):
    worker.send(request)
    return worker.recv()


def ratio_and_error(before, now):
    """The median of the rounds' ratios, and its standard error."""
    lower, median, upper = statistics.quantiles(new / old for old, new in zip(before, now, strict=True))
    return median, ERROR_PER_RANGE * (upper - lower) / math.sqrt(len(now))


def needs_a_round(before, now, seconds):
    """Whether a side is timed again. That depends on the scatter of its ratios, not on whether they pass."""
    if len(now) < FEWEST_ROUNDS:
        return True
    if len(now) >= MOST_ROUNDS or seconds > MOST_SECONDS:
        return False
    return seconds < FEWEST_SECONDS or ratio_and_error(before, now)[1] > WANTED_ERROR


def take_turns(workers, sides):
    """For each side of a row, the times before and now. Which of them goes first changes with each round."""
    times = [([], []) for _ in range(sides)]
    began = time.perf_counter()
    while due := [side for side in range(sides) if needs_a_round(*times[side], time.perf_counter() - began)]:
        for side in due:
            first = len(times[side][0]) % 2
            for turn in (first, 1 - first):
                times[side][turn].append(ask(workers[turn], side))
    return times


def timed_rows(workers):
    """The name of each row that times something, and its times. A worker that is not asked does nothing."""
    while True:
        answer, _ = [ask(worker, True) for worker in workers]
        times = []
        while isinstance(answer, int):
            times += take_turns(workers, answer)
            answer, _ = [ask(worker, None) for worker in workers]
        if answer is None:
            return
        if times:
            yield answer, times


def start_worker(package, benchmarks, groups):
    processes = multiprocessing.get_context("spawn")
    here, there = processes.Pipe()
    processes.Process(target=serve, args=(there, package, benchmarks, groups)).start()
    return here


def main(commit, *groups):
    slower = 0
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        workers = [start_worker(package, Path(earlier, "tests/benchmarks"), groups) for package in (earlier, CHECKOUT)]
        print(HEADER)
        for workload, times in timed_rows(workers):
            for side, (before, now) in enumerate(times, 1):
                ratio, error = ratio_and_error(before, now)
                slower += ratio > MOST_SLOWDOWN
                figures = f"{min(before):.3g} s | {min(now):.3g} s | {ratio:.2f}{' SLOWER' * (ratio > MOST_SLOWDOWN)}"
                print(f"| {workload} | {side} | {len(now)} | {figures} | {error:.3f} |", flush=True)
    return f"{slower} slower" if slower else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
