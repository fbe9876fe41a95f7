"""The built-in regressions, against R's coxph and against bare calls of statsmodels."""

import shutil
import subprocess
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.csv
from analyses import with_method
from measuring import Figure, best_times, costs

import simdag_cli
from simdag_cli.analysis.models.columns import column_types
from simdag_cli.analysis.models.compiling import compile_regression
from simdag_cli.places import NOWHERE, placed
from simdag_cli.spec.model_method import ModelMethod

TIME_COXPH = """
library(survival)
d <- read.csv("rows.csv")
fits <- function() for (i in 1:{repeats}) coxph({formula}, data = d)
cat(min(replicate(3, system.time(fits())[["elapsed"]])))
"""


def cohort(n):
    rng = np.random.default_rng(1)
    A, L, M = rng.integers(2, size=n), rng.normal(size=n), rng.normal(size=n)
    rate, start = np.exp(0.5 * A + 0.3 * L), rng.integers(365, size=n)
    time, status = rng.exponential(1 / rate), (rng.random(n) < rate / (1 + rate)).astype(int)
    stop = start + np.ceil(100 * time).astype(int)
    columns = {"A": A, "L": L, "M": M, "time": time, "status": status, "start": start, "stop": stop}
    return pa.table({**columns, "id": np.arange(n) // 4, "N": rng.poisson(rate)})


def repeated(fit, repeats):
    return lambda: [fit() for _ in range(repeats)]


def built_in(model, formula, table):
    method = ModelMethod.read(placed({"model": model, "formula": formula, "term": "A"}, NOWHERE), [])
    return partial(compile_regression(method, column_types(table)).fit, table)


def regressions(folder):
    import statsmodels.api as sm

    table = cohort(500)
    matrix = sm.add_constant(np.column_stack([table[name] for name in "ALM"]))
    for model, response, bare in [
        ("gaussian", "time", sm.OLS),
        ("binomial", "status", partial(sm.GLM, family=sm.families.Binomial())),
        ("poisson", "N", partial(sm.GLM, family=sm.families.Poisson())),
    ]:
        ours = repeated(built_in(model, f"{response} ~ A + L + M", table), 20)
        theirs = repeated(lambda bare=bare, y=table[response].to_numpy(): bare(y, matrix).fit().bse, 20)  # noqa: B008
        yield costs(f"20 {model} fits at n = 500, against bare statsmodels", ours, theirs, 1.15, rounds=15)
    study = simdag_cli.load(with_method({"model": "binomial", "formula": "Y ~ A + L", "term": "A"}))
    ready = [(data.Y.to_numpy(), sm.add_constant(data[["A", "L"]].to_numpy())) for data in study.replicates(500)]
    yield costs(
        "A study of 500 built-in logistic fits at n = 500, against a bare loop on ready arrays",
        partial(study.study, 500, jobs=1),
        lambda: [sm.GLM(y, x, sm.families.Binomial()).fit().bse for y, x in ready],
        1.15,
        rounds=3,
    )
    for n, repeats, formula in [
        (500, 50, "Surv(time, status) ~ A + L + M"),
        (100_000, 1, "Surv(time, status) ~ A + L + M"),
        (100_000, 1, "Surv(start, stop, status) ~ A + L + M + cluster(id)"),
    ] * bool(shutil.which("Rscript")):
        table = cohort(n)
        pyarrow.csv.write_csv(table, folder / "rows.csv")
        script = TIME_COXPH.format(repeats=repeats, formula=formula)
        theirs = float(subprocess.check_output(["Rscript", "-"], input=script, cwd=folder, text=True))
        (ours,) = best_times(repeated(built_in("cox", formula, table), repeats), rounds=3)
        detail = f"{ours / repeats:.3g} s against {theirs / repeats:.3g} s"
        yield Figure(f"`{formula}`, {n:,} rows, against R's coxph", detail, ours / theirs, "× the time", at_most=2)
