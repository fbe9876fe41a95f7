"""The workloads that the native back end is for. Each is timed with its loops compiled, and as a first run."""

import json
from functools import partial

import by_hand
import workloads
from measuring import Figure, best_times, faster, peak_megabytes, python

import simdag_cli

# A new process loads a spec, and prints how long its first table takes.
_FIRST_RUN = """
import sys, time, simdag_cli
model = simdag_cli.load(sys.argv[1])
model.table(n=10, seed=1, jobs=1)
began = time.perf_counter()
model.table(n=int(sys.argv[2]), seed=1, jobs=1)
print(time.perf_counter() - began)
"""


def first_run(folder, spec, n, theirs):
    """Importing llvmlite and compiling are within this figure."""
    rounds = [(float(python(folder, "-c", _FIRST_RUN, spec, n)), *best_times(theirs, rounds=1)) for _ in range(5)]
    mine, other = map(min, zip(*rounds, strict=True))
    return Figure("The same, with compile time", f"{mine:.3g} s against {other:.3g} s", other / mine, "× as fast")


def both_back_ends(folder, workload, spec, n, theirs, at_least, aim):
    ours = partial(simdag_cli.load(spec).table, n=n, seed=1, jobs=1)
    yield faster(f"{workload}, n = {n:,}, without compile time", ours, theirs, at_least, aim, rounds=10)
    yield first_run(folder, spec, n, theirs)
    yield faster("The same, without the extra `fast`", partial(ours, engine="numpy"), theirs)


def native(folder):
    import compiled

    n, steps, feedback = 100_000, workloads.FEEDBACK["run"]["max_t"], folder / "feedback.json"
    feedback.write_text(json.dumps(workloads.FEEDBACK))
    yield from both_back_ends(folder, "Feedback", feedback, n, partial(by_hand.feedback, n, steps), 1.5, "2.5")
    ours = partial(simdag_cli.load(feedback).table, n=n, seed=1, jobs=1)
    yield faster(
        "Feedback against a Numba loop, neither with compile time", ours, partial(compiled.feedback, n, steps), 1
    )
    run = ("-m", "simdag_cli", "run", feedback, "--n", 50 * n, "--seed", 1, "--jobs", 1, "--out", "out.parquet")
    yield Figure("Feedback, n = 5,000,000", "to Parquet", peak_megabytes(folder, *run), "MB", at_most=500)
    cross_section, theirs = workloads.SPECS / "cross_section.yaml", partial(by_hand.cross_section, 10 * n)
    yield from both_back_ends(folder, "Cross-section", cross_section, 10 * n, theirs, 1.1, "1.6")
