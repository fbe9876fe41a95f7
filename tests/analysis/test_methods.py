"""Python and R methods: what they are given, what they may return, and how their failures are recorded."""

import gc
import random
import shlex
import threading
import warnings
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analysis.study_support import MODEL, calls, edit, estimates, figure, needs_r, study, write, write_study
from support import model, simdag

import simdag_cli
from simdag_cli.analysis.methods.outcome import outcome_of

pytestmark = pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")

# A function's file may hold generators that the function does not read, and that stay behind when it travels.
UNREAD = np.random.default_rng(0)
PLAIN = "nodes: [{name: X, type: rnorm}]\nrun: {n: 5}\n"
TYPES = """
params: {k: 2, kind: "'é'"}
nodes:
  - {name: x, type: rnorm, missing: 0.2}
  - {name: flag, type: rbernoulli, missing: 0.1}
  - {name: count, type: rpois, lambda: 3, missing: 0.1}
  - {name: big, type: rpois, lambda: 1e10}
  - {name: grade, type: rcategorical, probs: [0.5, 0, 0.5], labels: [zé, never, NA], missing: 0.2}
run: {n: 8}
"""


@pytest.mark.parametrize(
    "returned",
    [
        {"estimate": 1, "se": np.float32(0.5), "note": "text"},
        {"estimate": np.array([1.0]), "se": pd.Series([0.5], index=["A"]), "p": None},
        pd.Series({"estimate": 1, "se": 0.5}),
        pd.DataFrame({"estimate": [1], "se": [0.5]}),
        [{"estimate": 1, "se": 0.5}],
    ],
)
def test_the_forms_of_a_result(returned):
    assert outcome_of(returned).estimates == [(None, {"estimate": 1, "se": 0.5}, None)]


@pytest.mark.parametrize(
    ("returned", "error"),
    [
        (None, "returned nothing"),
        ((1, 0.5), "a value of type tuple"),
        ({"est": 1}, "no `estimate`, only `est`"),
        ({"estimate": np.nan}, "the estimate is NA"),
        ({"estimate": [1, 2]}, "must be one number, not 2 values"),
        ({"estimate": "1"}, "must be one number"),
        ({"estimate": 1, "se": -1}, "`se` is -1"),
        ({"estimate": 1, "p": 1.5}, "no probability"),
        ({"estimate": 1, "lower": 2, "upper": 0}, "is above `upper`"),
        (pd.DataFrame({"estimate": [1, 2]}), "each needs an `estimand`"),
        (pd.DataFrame({"estimate": []}), "no rows"),
    ],
)
def test_what_is_no_result_is_a_failure(returned, error):
    assert error in outcome_of(returned).estimates[0].error


def test_each_method_gets_its_own_copy_of_the_dataset_as_simulate_gives_it():
    seen, typed = [], model(TYPES)

    def spoiler(data):
        data.iloc[:, 0] = 0.0
        data.drop(columns="flag", inplace=True)
        return 1

    typed.study(12, methods={"spoiler": spoiler, "witness": lambda data: seen.append(data) or 1}, seed=1, jobs=1)
    assert len({str(frame.flag.dtype) for frame in seen}) == 2
    for replicate, frame in enumerate(seen, 1):
        pd.testing.assert_frame_equal(frame, typed.simulate(seed=1, replicate=replicate))


def test_scenarios_may_have_different_columns_and_keys_named_as_results():
    spec = """
    params: {p: 0.5}
    td_nodes: [{name: X, type: rbernoulli, p: p}]
    scenarios: {grid: {max_t: [1, 3], p: [0.1]}}
    output: {shape: wide}
    """
    table = model(spec).study(1, methods=lambda data: {"estimate": data.shape[1], "max_t": 9}, n=3, seed=1).estimates
    assert table[["estimate", "max_t", ".p", ".max_t"]].values.tolist() == [[2, 1, 0.1, 9], [4, 3, 0.1, 9]]


def test_a_study_leaves_its_callers_random_numbers_alone():
    own = np.random.default_rng(1)
    np.random.seed(1), random.seed(1)
    model(PLAIN).study(3, methods=lambda data: own.random() + np.random.rand() + random.random(), seed=1, jobs=1)
    assert own.random() == np.random.default_rng(1).random()
    assert (np.random.rand(), random.random()) == (np.random.RandomState(1).rand(), random.Random(1).random())


def test_fitted_models_are_freed_although_the_command_puts_collections_off():
    class Fit:
        def __init__(self):
            self.parts = [[self] for _ in range(100)]

    alive, thresholds = weakref.WeakSet(), gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        results = model(PLAIN).study(300, methods=lambda data: alive.add(Fit()) or len(alive), seed=1, jobs=1)
    finally:
        gc.set_threshold(*thresholds)
    assert results.estimates.estimate.max() < 100


def test_functions_travel_to_workers_and_one_that_cannot_stays_here(folder):
    lock, draws, own = threading.Lock(), [random.random, np.random.rand], np.random.default_rng()

    def drawing(data):
        return data.X.sample(1).item() + sum(draw() for draw in draws) + own.random() + np.random.default_rng().random()

    here, there = (model(PLAIN).study(6, methods=drawing, seed=1, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(here.estimates, there.estimates)
    assert len(model(PLAIN).study(2, methods=lambda data: int(lock.locked())).estimates) == 2
    with pytest.raises(simdag_cli.SpecError, match="cannot be sent to another process"):
        model(PLAIN).study(2, methods=lambda data: int(lock.locked()), jobs=2)


def test_a_study_without_scenarios_or_estimands_shows_its_figures(folder):
    results = model(PLAIN).study(3, methods={"m": lambda data: 1234}, seed=1, out="run.2/")
    assert "1234" in str(results).replace(",", "")
    assert "1234" in Path("run.2/report.html").read_text().split("Failures")[-1].replace(",", "")


def test_a_function_that_reads_another_value_is_run_again(folder):
    for value in (1, 2):
        results = model(PLAIN).study(2, methods={"m": lambda data, value=value: value}, seed=1, out="out")
        assert results.estimates.estimate.tolist() == [value, value]
    assert "cannot be replayed" in simdag("replay", "out").err


def test_errors_and_warnings_are_counted_and_name_their_dataset(folder):
    write("spec.yaml", MODEL + "analysis: {methods: {fussy: {python: 'fussy.py:fussy'}}}")
    write(
        "fussy.py",
        """\
        import warnings
        def fussy(data):
            if data.X[0] < -0.5:
                raise ValueError(f"{data.X[0]:.6f} is too low")
            if data.X[0] > 2:
                warnings.warn("high")
            return data.X[0]
        """,
    )
    said = study("--replicates", 20).err
    data = simdag_cli.load("spec.yaml").simulate(seed=1, replicates=20, all_scenarios=True).X[::10].to_numpy()
    table, performance = estimates(), pd.read_csv("out/performance.csv")
    assert (
        table.error.notna().tolist() == (data < -0.5).tolist() and table.warning.notna().tolist() == (data > 2).tolist()
    )
    assert sum(figure(performance, "fussy", "failures")) == (data < -0.5).sum() > 0
    assert f"`fussy` failed on {(data < -0.5).sum()} of 40 datasets" in said and "is too low (line 4)" in said
    command = shlex.split(said.split("to make that dataset: simdag ")[1].splitlines()[0])
    assert simdag(*command).code == 0
    assert f"{pd.read_parquet('spec.parquet').X[0]:.6f} is too low" in said


def test_a_method_that_never_works_stops_the_study_and_is_tried_again(folder):
    write_study()
    edit("methods.py", "    return", "    open('needed.txt').close()\n    return")
    said = study("--replicates", 5000, code=1).err
    assert (
        "`mean` failed on each of its first 20 datasets" in said
        and "simdag run spec.yaml --seed 1 --replicate 1" in said
    )
    assert calls()["mean"] < 100
    study("--replicates", 3)
    assert estimates().query("method == 'mean'").error.notna().all()
    write("needed.txt", "")
    study("--replicates", 3)
    assert estimates().error.isna().all()


def test_a_table_of_estimands_has_a_row_for_each_also_after_a_failure():
    def both(data):
        if data.X[0] < -0.5:
            raise RuntimeError("low")
        rows = pd.DataFrame({"estimand": ["b", "a"], "estimate": [2, 1]})
        return rows[:1] if data.X[0] > 0.5 else rows

    compiled = model(PLAIN + "analysis: {estimands: {a: 1, b: 2}}")
    first = compiled.simulate(seed=1, replicates=15).X[::5].to_numpy()
    results = compiled.study(15, methods=both, seed=1, jobs=1)
    assert results.estimates.estimand.tolist() == ["a", "b"] * 15
    assert figure(results.performance, "both", "failures") == [(abs(first) > 0.5).sum(), (first < -0.5).sum()]
    assert figure(results.performance, "both", "bias") == [0, 0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        compiled.study(2, methods={"bare": lambda data: 1}, seed=1)
    assert "`bare` does not say which estimand" in str(caught[0].message)


def test_a_python_method_with_a_timeout_can_hang_or_crash(folder):
    write("spec.yaml", PLAIN + "analysis: {methods: {m: {python: 'm.py:m', timeout: 2}}}")
    first = simdag_cli.load("spec.yaml").simulate(seed=1, replicates=4).X[::5].tolist()
    write(
        "m.py",
        f"""
        import os, random, time
        def m(data):
            number = {first}.index(data.X[0]) + 1
            time.sleep(1000 * (number == 2)) if number != 3 else os._exit(7)
            return random.random()
        """,
    )
    study("--replicates", 4)
    timed = estimates()
    assert timed.error.fillna("").tolist() == ["", "timed out after 2 s", "Python ended with code 7", ""]
    edit("spec.yaml", ", timeout: 2", "")
    study("--replicate", 4, out="untimed")
    assert estimates("untimed").estimate[0] == timed.estimate[3]


def r_study(code, replicates=1, spec=PLAIN, keys="", flags=(), code_expected=0):
    write("spec.yaml", spec + f"analysis: {{methods: {{m: {{r: 'm.R:m'{keys}}}}}}}")
    write("m.R", code)
    outcome = study("--replicates", replicates, *flags, code=code_expected)
    return outcome if code_expected else estimates()


@needs_r
def test_types_levels_and_na_reach_r(folder):
    table = r_study(
        """
        m <- function(d, k, kind, on, sizes) {
          stopifnot(identical(unname(sapply(d, class)), c("numeric", "logical", "integer", "numeric", "factor")),
                    identical(levels(d$grade), c("z\\u00e9", "never", "NA")), !any(is.nan(d$x)), nrow(d) == 8,
                    identical(list(k, kind, on, sizes), list(4, "é", TRUE, c(1, 2))))
          c(estimate = 1, sapply(d, function(column) sum(as.numeric(column) * 1:8, na.rm = TRUE)), na = sum(is.na(d)))
        }
        """,
        6,
        TYPES,
        ", args: {k: 2*k, kind: kind, on: true, sizes: [1, k]}",
    )
    assert table.error.isna().all(), table.error[0]
    for row, data in zip(table.itertuples(), simdag_cli.load("spec.yaml").replicates(6, seed=1), strict=True):
        numbers = data.assign(grade=data.grade.cat.codes + 1).astype(float).mul(np.arange(1, 9), axis=0).sum()
        assert [row.x, row.flag, row.count, row.big, row.grade] == pytest.approx(numbers.tolist(), rel=1e-14)
        assert row.na == data.isna().sum().sum()


@needs_r
def test_what_r_methods_return(folder):
    bodies = {
        "list": "list(estimate = 1L, se = 0.5, fit = lm(X ~ 1, d), label = 'x', converged = TRUE)",
        "vector": "c(estimate = c(A = 1), se = c(`Std. Error` = 0.5), p.treated = 0.3)",
        "number": "c(A = 1)",
        "table": "data.frame(estimand = factor(c('a', 'b')), estimate = c(1, NA), se = 0.5)",
        "unnamed": "c(1, 0.5)",
    }
    write("m.R", "\n".join(f"as_{name} <- function(d) {body}" for name, body in bodies.items()))
    write(
        "spec.yaml",
        PLAIN + "analysis:\n  methods:\n" + "".join(f"    {one}: {{r: 'm.R:as_{one}'}}\n" for one in bodies),
    )
    study("--replicates", 1)
    table = estimates()
    assert table.estimate.fillna(0).tolist() == [1, 1, 1, 1, 0, 0]
    assert table.se.fillna(0).tolist() == [0.5, 0.5, 0, 0.5, 0, 0]
    assert (table.converged[0], table["p.treated"][1]) == (1, 0.3)
    assert table.error[4] == "the estimate is NA" and "without names" in table.error[5]


@needs_r
def test_r_may_print_warn_fail_crash_or_hang(folder):
    write("spec.yaml", PLAIN)
    first = ", ".join(map(repr, simdag_cli.load("spec.yaml").simulate(seed=1, replicates=8).X[::5]))
    table = r_study(
        f"""
        m <- function(d) {{
          cat("no newline"); print(d); message("said")
          switch(which.min(abs(c({first}) - d$X[1])),
            {{ closeAllConnections(); sink(tempfile()); assign("readBin", stop, globalenv()) }},
            warning("careful"), stop("no good"), NULL,
            quit(status = 3), tools::pskill(Sys.getpid(), 9), Sys.sleep(1000))
          list(estimate = runif(1), pid = Sys.getpid())
        }}
        """,
        8,
        keys=", timeout: 2",
    )
    assert table.error.fillna("").tolist() == [
        *("", "", "no good", "", "R ended with code 3", "R crashed with signal 9", "timed out after 2 s", ""),
    ]
    assert table.warning[1] == "careful"
    assert table.pid[0] == table.pid[3] != table.pid[7]


@needs_r
def test_r_draws_the_same_on_workers_and_follows_its_helpers(folder):
    write("helper.R", "draw <- function() rnorm(1)")
    code = "source('helper.R')\nm <- function(d) draw()"
    table = r_study(code, 6)
    assert table.estimate.is_unique
    pd.testing.assert_frame_equal(table, r_study(code, 6, flags=["--jobs", 2, "--no-resume"]))
    edit("helper.R", "rnorm(1)", "5")
    assert set(r_study(code, 6).estimate) == {5}


@needs_r
@pytest.mark.parametrize(
    ("code", "message"), [("library(nosuch)\nm <- sum", "no package called"), ("m <- 1", "defines no function `m`")]
)
def test_an_r_file_that_does_not_load_is_a_fault_of_the_spec(folder, code, message):
    said = r_study(code, code_expected=2).err
    assert message in said and "spec.yaml:3" in said and not Path("out").exists()


def test_without_r_the_message_says_what_to_install(folder, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "r-base-core" in r_study("m <- function(d) 1", code_expected=1).err
