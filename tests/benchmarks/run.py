"""The benchmark: python tests/benchmarks/run.py [GROUP...]. It prints a table, and fails on a missed bound."""

import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import by_hand
import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq
import workloads
from across_people import across_people
from analyses import analyses
from fused import native
from measuring import Figure, best_times, costs, faster, peak_megabytes, python
from regressions import regressions
from sampling import sampling

import simdag_cli
from simdag_cli.inputs.tables.reader import read_table

VACCINE = workloads.SPECS / "covid.yaml"
RUN = ("-m", "simdag_cli", "run")
TO_FILE = ("--seed", 1, "--out", "out.parquet")


def table(spec, **options):
    return partial(simdag_cli.load(spec).table, seed=1, jobs=1, **options)


def engine(folder):
    n, vaccine = 100_000, partial(by_hand.vaccine, max_t=730)
    yield faster("Vaccine model, n = 100,000", table(VACCINE, n=n), partial(vaccine, n), 10, "20")
    yield faster("The same, n = 1,000", table(VACCINE, n=1000), partial(vaccine, 1000), 5, rounds=30)
    every_event = partial(vaccine, n, first_only=False)
    yield faster(
        "The same, n = 100,000, every event kept", table(VACCINE, n=n, keep_only_first=False), every_event, 4, "6"
    )
    drift = table(workloads.DRIFT, n=n, max_t=730)
    yield faster("A probability that drifts with t, n = 100,000", drift, partial(every_event, drift=1e-5), 2, "4")
    ring = table(workloads.ring_of_events(10), n=n, max_t=730)
    yield faster("Ten interacting events, n = 100,000", ring, partial(by_hand.ten_events, n, 730), rounds=3)
    long = table(workloads.CONFOUNDING, n=n, max_t=50)
    yield faster("Time-varying numbers, long shape, n = 100,000, T = 50", long, partial(by_hand.confounding, n, 50))


def ageing(folder):
    import compiled

    n = 100_000
    for pace_sd, name, at_least, aim in ((0.0, "Ageing", 10, "30"), (0.3, "Ageing, each at their own pace", 5, "")):
        ours = table(workloads.ageing(pace_sd), n=n, max_t=730)
        yield faster(f"{name}, n = 100,000", ours, partial(by_hand.ageing, n, 730, pace_sd), at_least, aim, rounds=3)
        yield faster("The same, against a Numba loop", ours, partial(compiled.ageing, n, 730, pace_sd), 1, rounds=3)


def time_and_networks(folder):
    twins = [table(workloads.vaccine_twin(kind), n=100_000, max_t=730) for kind in ("next_time", "time_to_event")]
    yield costs("Continuous time against its stepped twin, n = 100,000", *twins, 1.5, rounds=15)
    baselines = {"basehaz": "0.3*exp(-t) + 0.05"}, {"lambda": 0.1, "gamma": 1.5}
    shared, weibull = (table(workloads.cox(baseline), n=100_000) for baseline in baselines)
    yield costs("`cox` with one `basehaz` for everyone, against a Weibull, n = 100,000", shared, weibull, 3, rounds=15)
    epidemic = table(workloads.EPIDEMIC, n=100_000, max_t=100)
    yield costs(
        "SIR against a scipy.sparse loop, n = 100,000, T = 100", epidemic, partial(by_hand.epidemic, 100_000, 100), 2
    )
    (folder / "sir.json").write_text(json.dumps(workloads.EPIDEMIC))
    peaks = [
        peak_megabytes(folder, *RUN, "sir.json", "--n", n, "--max-t", 20, *TO_FILE) for n in (100, 200_000, 2_000_000)
    ]
    detail, growth = f"{peaks[2]:.0f} MB against {peaks[1]:.0f} MB", (peaks[2] - peaks[0]) / (peaks[1] - peaks[0])
    yield Figure("SIR with ten times the edges", detail, growth, "× the added memory", at_most=12)


def life_table(folder):
    spec = workloads.SPECS / "cookbook" / "life_table.yaml"
    skipping, stepping = table(spec, n=100_000), table(spec, n=100_000, engine="step")
    yield faster("A life table in months, n = 100,000, against our own stepping", skipping, stepping, 5, rounds=3)
    few, many = (peak_megabytes(folder, *RUN, spec, *TO_FILE, "--jobs", 1, "--n", n) for n in (10**7, 3 * 10**7))
    detail = f"{many:.0f} MB against {few:.0f} MB"
    yield Figure("The life table, n = 30,000,000, against 10,000,000", detail, many / few, "× the memory", at_most=1.15)


def samplers(folder):
    skewed = table(workloads.SKEWED, n=10**6), partial(by_hand.skewed, 10**6)
    yield faster("Gamma, beta, t and chi-square, n = 1,000,000", *skewed, 0.8, "1.5")
    # Each round has a matrix of its own, since a factor is remembered.
    specs = (workloads.correlated(500, rho) for rho in (0.5, 0.51, 0.52))
    (seconds,) = best_times(lambda: simdag_cli.load(next(specs)), rounds=3)
    yield Figure("Loading 500 correlated nodes", "AR(1)", seconds, "s", at_most=2)
    n, rng = 1_000_000, np.random.default_rng(1)
    mean, p = np.exp(3 + rng.standard_normal(n)), rng.uniform(0.05, 0.95, n)
    for name, column in {"mean": mean, "p": p, "group": rng.integers(10_000, size=n)}.items():
        pq.write_table(pa.table({name: column}), folder / f"{name}.parquet")
    cases = {
        "Poisson, mean 4": (None, {"type": "rpois", "lambda": 4}, lambda: rng.poisson(4, n)),
        "Poisson, mean 1e9": (None, {"type": "rpois", "lambda": 1e9}, lambda: rng.poisson(1e9, n)),
        "Poisson, a mean each": ("mean", {"type": "rpois", "lambda": "mean"}, lambda: rng.poisson(mean)),
        "Binomial, a chance each": ("p", {"type": "rbinom", "size": 1000, "prob": "p"}, lambda: rng.binomial(1000, p)),
        "Negative binomial, a mean each": (
            "mean",
            {"type": "rnbinom", "size": 0.8, "mu": "mean"},
            lambda: rng.negative_binomial(0.8, 0.8 / (0.8 + mean)),
        ),
        "Negative binomial, a size and mean each": (
            "mean",
            {"type": "rnbinom", "size": "mean / 10", "mu": "mean"},
            lambda: rng.negative_binomial(mean / 10, 1 / 11),
        ),
        "The same, with means near 1e8": (
            "mean",
            {"type": "rnbinom", "size": "mean / 10", "mu": "5e6 * mean"},
            lambda: rng.negative_binomial(mean / 10, 1 / (1 + 5e7)),
        ),
        "Geometric, a chance each": ("p", {"type": "rgeom", "prob": "p"}, lambda: rng.geometric(p)),
    }
    for name, (column, node, numpys) in cases.items():
        spec = workloads.on_data(folder / f"{column}.parquet", **node) if column else {"nodes": [{"name": "Y", **node}]}
        yield costs(f"{name}, against NumPy's, n = 1,000,000", table(spec, n=n), numpys, 5)
    for node in ({"type": "gaussian", "error": 1}, {"type": "binomial"}, {"type": "poisson"}):
        on_groups = partial(workloads.on_data, folder / "group.parquet", **node)
        mixed = table(on_groups(formula="1e-4 * group + (1|group)", var_corr=1))
        fixed = table(on_groups(formula="1e-4 * group"))
        yield costs(f"A random intercept over 10,000 groups, {node['type']}, against none", mixed, fixed, 2, rounds=15)


def commands(folder):
    run = partial(python, folder, *RUN, VACCINE, "--n", 1000, "--max-t", 730)
    imports = partial(
        python, folder, "-c", "import numpy, pyarrow.parquet, yaml, typer; from pydantic import BaseModel"
    )
    yield costs("`simdag run`, n = 1,000, against importing its libraries", run, imports, 1.4, rounds=25)

    def by_hand_1000_times():
        for seed in range(1000):
            by_hand.vaccine(1000, 730, seed=seed)

    study = partial(run, *TO_FILE, "--replicates")
    ours = partial(study, 1000, "--jobs", 1)
    yield faster("1,000 replicates to Parquet, as a whole command", ours, by_hand_1000_times, 15, rounds=2)


def tables(folder):
    n, rng = 1_000_000, np.random.default_rng(1)
    cohort = {
        "id": np.arange(1, n + 1),
        "age": rng.integers(18, 90, n),
        "sex": pa.array(["f", "m"]).take(rng.integers(0, 2, n)),
        "bmi": np.round(rng.normal(26, 4, n), 1),
        "score": rng.normal(size=n),
        "lab": pa.array(np.round(rng.gamma(2, 3, n), 2), mask=rng.random(n) < 0.1),
        "ill": rng.random(n) < 0.3,
    }
    text_ids = {"id": [f"P{number:07}" for number in rng.permutation(n)]}
    read = "import sys, pathlib; from simdag_cli.inputs.tables import bulk, reader; "
    read += "reader.read_table(pathlib.Path(sys.argv[1]))"
    (folder / "tiny.csv").write_text("x\n1\n")
    at_rest = peak_megabytes(folder, "-c", read, "tiny.csv")
    cases = {"": (cohort, "none"), ", quoted labels": (cohort, "needed"), ", text ids": (cohort | text_ids, "none")}
    for name, (columns, quoting) in cases.items():
        path = folder / "cohort.csv"
        arrow_csv.write_csv(pa.table(columns), path, arrow_csv.WriteOptions(quoting_style=quoting))
        workload = f"Reading a CSV of 1,000,000 rows{name}"
        yield costs(f"{workload}, against pyarrow", partial(read_table, path), partial(arrow_csv.read_csv, path), 2)
        added, size = peak_megabytes(folder, "-c", read, path) - at_rest, path.stat().st_size / 1e6
        yield Figure(workload, f"{added:.0f} MB for {size:.0f} MB", added / size, "× its size", at_most=5)


def cores(folder):
    def run(replicates, *flags, out="out.parquet"):
        python(folder, *RUN, VACCINE, "--seed", 1, "--replicates", replicates, "--out", out, *flags)

    def halves():
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(lambda out: run(20_000, "--jobs", 1, out=out), ["a.parquet", "b.parquet"]))

    one, two, apart = best_times(partial(run, 40_000, "--jobs", 1), partial(run, 40_000), halves)
    yield Figure(
        "40,000 replicates on two cores, against one", f"{two:.3g} s against {one:.3g} s", one / two, "× as fast", 1.7
    )
    yield Figure("What the machine allows: two separate half runs", f"{apart:.3g} s", one / apart, "× as fast")


def memory(folder):
    run = partial(peak_megabytes, folder, *RUN, VACCINE, *TO_FILE, "--jobs", 1)
    yield Figure("Vaccine model, n = 10,000,000", "to Parquet", run("--n", 10**7), "MB", at_most=500)
    yield Figure(
        "Its long shape, n = 100,000", "73 million rows", run("--n", 10**5, "--shape", "long"), "MB", at_most=500
    )
    effect = ("effect", VACCINE, "--of", "mean(Y_event_count > 0)", "--do", "A=1", "--vs", "A=0", "--n", 10**7)
    yield Figure("`effect`, n = 10,000,000", "two arms", peak_megabytes(folder, *RUN[:2], *effect), "MB", at_most=500)
    few, many = run("--replicates", 2000), run("--replicates", 20_000)
    yield Figure(
        "20,000 replicates, against 2,000",
        f"{many:.0f} MB against {few:.0f} MB",
        many / few,
        "× the memory",
        at_most=1.15,
    )


def scaling(folder):
    def tenfold(workload, make, size, at_most=12):
        return costs(f"Ten times {workload}", make(10 * size), make(size), at_most, rounds=3)

    def check(count):
        (folder / f"{count}.json").write_text(json.dumps(workloads.random_dag(count)))
        return partial(simdag_cli.load, folder / f"{count}.json")

    yield tenfold("n, skipping", lambda n: table(VACCINE, n=n), 100_000)
    yield tenfold("n, stepping", lambda n: table(workloads.DRIFT, n=n, max_t=200, engine="step"), 100_000)
    yield tenfold("T, skipping", lambda t: table(VACCINE, n=20_000, max_t=t, keep_only_first=False), 730)
    yield tenfold("T, stepping", lambda t: table(workloads.CONFOUNDING, n=10_000, max_t=t), 50)
    yield tenfold("the baseline nodes", lambda count: table(workloads.random_dag(count), n=20_000), 200, 15)
    events = partial(workloads.ring_of_events, shape="final")
    ring = partial(table, n=20_000, max_t=365)
    yield tenfold("the event nodes, stepping", lambda count: ring(events(count), engine="step"), 10, 15)
    yield tenfold(
        "the time-varying nodes, native", lambda count: table(workloads.td_chain(count), n=20_000, max_t=20), 20, 15
    )
    yield tenfold("the event nodes, skipping", lambda count: ring(events(count)), 10, 15)
    yield tenfold("the nodes, to read and check 2,000", check, 200, 15)


GROUPS = {
    group.__name__: group
    for group in (
        engine,
        ageing,
        native,
        time_and_networks,
        life_table,
        samplers,
        across_people,
        commands,
        tables,
        cores,
        memory,
        scaling,
        sampling,
        regressions,
        analyses,
    )
}


def main(names):
    if unknown := set(names) - set(GROUPS):
        return f"there is no group {unknown.pop()}; there are {', '.join(GROUPS)}"
    print("| Workload | Measured | Figure | Bound | Aim |\n|---|---|---|---|---|")
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        for name in names or GROUPS:
            for figure in GROUPS[name](Path(folder)):
                print(figure, flush=True)
                missed += not figure.is_met
    return f"{missed} missed" if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
