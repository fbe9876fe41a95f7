"""What `simdag study` adds to the cost of its methods."""

import json
import shutil
from functools import partial

import statsmodels.api as sm
from measuring import Figure, best_times, costs, peak_megabytes, python

import simdag_cli

CONFOUNDED = {
    "nodes": [
        {"name": "L", "type": "rnorm"},
        {"name": "A", "type": "binomial", "formula": "L", "output": "numeric"},
        {"name": "Y", "type": "binomial", "formula": "0.5*A + L", "output": "numeric"},
    ],
    "run": {"n": 500, "seed": 1},
}


def logistic(data):
    fit = sm.GLM(data.Y, sm.add_constant(data[["A", "L"]]), sm.families.Binomial()).fit()
    return {"estimate": fit.params["A"], "se": fit.bse["A"]}


def with_method(method):
    return {**CONFOUNDED, "analysis": {"estimands": {"log_or": 0.5}, "methods": {"method": method}}}


def analyses(folder):
    replicates, model = 1000, simdag_cli.load(CONFOUNDED)
    ready = list(model.replicates(replicates))
    yield costs(
        "A study of 1,000 statsmodels fits at n = 500, against a bare loop on ready data",
        partial(model.study, replicates, methods=logistic, jobs=1),
        lambda: [logistic(data) for data in ready],
        1.15,
        rounds=3,
    )
    if shutil.which("Rscript"):
        (folder / "idle.R").write_text("idle <- function(data) list(estimate = data$L[1], se = 1)")
        in_r = simdag_cli.load(with_method({"r": f"{folder / 'idle.R'}:idle"}), allow_plugins=True)
        (seconds,) = best_times(partial(in_r.study, replicates, jobs=1), rounds=3)
        workload = "A study of an R method that does nothing, n = 500"
        yield Figure(workload, f"{seconds:.3g} s for 1,000", 1000 * seconds / replicates, "ms a replicate", at_most=10)

    (folder / "fits.json").write_text(
        json.dumps(with_method({"model": "binomial", "formula": "Y ~ A + L", "term": "A"}))
    )
    study = ("-m", "simdag_cli", "study", "fits.json", "--no-resume", "--replicates")
    run = partial(python, folder, *study, 20_000, "--out", "cores")
    one, two = best_times(partial(run, "--jobs", 1), partial(run, "--jobs", 2), rounds=2)
    detail = f"{two:.3g} s against {one:.3g} s"
    yield Figure("A study of 20,000 fits on two cores, against one", detail, one / two, "× as fast", 1.7)
    # Both are large enough to load the compiler of native loops, which takes some 70 MB once.
    few, many = (
        peak_megabytes(folder, *study, count, "--out", f"of{count}", "--jobs", 1) for count in (10_000, 30_000)
    )
    detail = f"{many:.0f} MB against {few:.0f} MB"
    yield Figure("A study of 30,000 replicates, against 10,000", detail, many / few, "× the memory", at_most=1.15)
