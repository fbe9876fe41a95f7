"""The `analysis` section: its faults, and the true values of its estimands."""

import math

import pytest
from analysis.study_support import calls, edit, estimates, study, write, write_study
from scipy import special
from support import Z_LIMIT, simdag

import simdag_cli

BINARY = """
params: {b: 1}
nodes:
  - {name: L, type: rbernoulli}
  - {name: A, type: binomial, formula: 2*L - 1}
  - {name: Y, type: binomial, formula: b*A + 2*L - 1}
  - {name: T, type: cox, formula: 0, surv_dist: exponential, lambda: 1, cens_dist: rexp, cens_args: {rate: 1}}
scenarios: {grid: {b: [0.5, 1]}}
run: {n: 30}
analysis:
  estimands:
    conditional: 2*b
    rd: {of: mean(Y), do: {A: true}, vs: {A: false}, n: 40000}
    log_rr: {of: mean(Y), do: {A: true}, vs: {A: false}, contrast: log_ratio, n: 40000}
    in_subgroup: {of: mean(Y), do: {A: true}, where: L, n: 40000}
    survival_time: {of: mean(T_time), censoring: false, n: 40000}
    randomised: {method: crude, do: {A: {type: rbernoulli}}, n: 40000}
    averaged: {method: crude, do: {A: {type: rbernoulli}}, n: 4000, replicates: 20}
  methods:
    crude: {python: "m.py:crude", estimand: rd}
    every: {python: "m.py:every"}
"""
METHODS = """
def crude(data):
    with open("calls.txt", "a") as calls:
        calls.write(f"{len(data)}\\n")
    treated, untreated = data.Y[data.A], data.Y[~data.A]
    return {"estimate": treated.mean() - untreated.mean(), "se": (treated.sem()**2 + untreated.sem()**2)**0.5}

def every(data):
    names = ["conditional", "rd", "log_rr", "in_subgroup", "survival_time", "randomised", "averaged"]
    return {"estimand": names, "estimate": 0}
"""


def test_true_values_agree_with_theory_and_are_simulated_once(folder):
    write("spec.yaml", BINARY)
    write("m.py", METHODS)
    study("--replicates", 2)
    assert calls() == {"40000": 2, "4000": 40, "30": 4}
    rows = estimates().query("method == 'every'")
    assert len(rows) == 28
    for row in rows.itertuples():
        treated = special.expit([row.b - 1, row.b + 1])
        rd, log_rr = treated.mean() - 0.5, math.log(treated.mean() / 0.5)
        expected = {"conditional": 2 * row.b, "log_rr": log_rr, "in_subgroup": treated[1], "survival_time": 1}
        assert abs(row.truth - expected.get(row.estimand, rd)) <= Z_LIMIT * row.truth_mcse < 0.03
    edit("spec.yaml", "n: 4000, replicates: 20", "n: 5000, replicates: 3")
    study("--replicates", 2)
    assert calls() == {"5000": 6}


def test_the_truth_follows_the_studys_flags(folder):
    write(
        "spec.yaml",
        """
        params: {risk: 0.5}
        td_nodes: [{name: Y, type: time_to_event, prob: risk, event_duration: Inf}]
        analysis:
          estimands: {ever: {of: mean(Y_event_count > 0)}, total: {of: sum(Y_event_count)}}
          methods: {both: {python: "m.py:both"}}
        """,
    )
    write("m.py", "def both(data): return {'estimand': ['ever', 'total'], 'estimate': 0}")
    assert simdag("check", "spec.yaml", "--strict").code == 0
    study("--replicates", 1, "--n", 50, "--max-t", 3, "--set", "risk=0.1")
    for row, expected in zip(estimates().itertuples(), [1 - 0.9**3, 50 * (1 - 0.9**3)], strict=True):
        assert abs(row.truth - expected) <= Z_LIMIT * row.truth_mcse < 0.03 * expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("centre: mu", "centre: nu", "`nu` is not a param"),
        ("centre: mu", "centre: {of: mean(Z)}", "`Z`"),
        ("centre: mu", "centre: {of: mean(X), do: {Z: 1}}", "`Z`"),
        ("centre: mu", "centre: {of: mean(X), contrast: ratio}", "without `vs`"),
        ("centre: mu", "centre: {method: maen}", "did you mean `mean`?"),
        ("centre: mu", "centre: {method: mean, n: -1}", "whole number"),
        ("centre: mu", "centre: [1]", "expected an expression of params"),
        ("analysis:", "analysis:\n  level: 95", "less than 1"),
        ('py:mean"', 'py:mean", estimand: center', "did you mean `centre`?"),
        ('py:mean"', 'py:mean", args: {shift: big}', "text needs inner quotes"),
        ('py:mean"', 'py:mean", timeout: 0', "greater than 0"),
        ('py:mean"', 'py:mean", r: "a.R:f"', "only one of `model`, `python` and `r`"),
        ('py:mean"', 'py:mean", formula: X ~ 1', "unknown key `formula`"),
        ("methods.py:mean", "methods.py", "expected a file and a function"),
        ("methods.py:mean", "other.py:mean", "other.py"),
        ("methods.py:mean", "methods.py:maen", "defines no function `maen`"),
    ],
)
def test_check_and_study_locate_a_fault(folder, old, new, message):
    write_study()
    edit("spec.yaml", old, new)
    for outcome in (simdag("check", "spec.yaml"), study("--replicates", 1, code=2)):
        assert outcome.code == 2 and message in outcome.err and "--> spec.yaml:" in outcome.err


def test_code_runs_only_where_it_is_allowed(folder):
    write_study()
    edit("methods.py", "def mean", "open('ran', 'w').close()\ndef mean")
    assert simdag("check", "spec.yaml", "--strict").code == simdag("run", "spec.yaml").code == 0
    for command in (["study", "--replicates", 1, "--out", "out"], ["power", "--method", "mean"]):
        outcome = simdag(command[0], "spec.yaml", *command[1:])
        assert outcome.code == 2 and "--allow-plugins" in outcome.err
    assert not (folder / "ran").exists()


def test_bad_flags(folder):
    write_study()
    assert "number of replicates is not set" in study(code=2).err
    assert "did you mean `noisy`?" in study("--replicates", 1, "--method", "nosy", code=2).err
    edit("spec.yaml", 'py:mean"', 'py:mean", args: {shfit: 1}')
    assert "cannot be called with a dataset and its `args`" in study("--replicates", 1, code=2).err


REGRESSION = """
params: {b: 0.5, knot: 1}
nodes:
  - {name: L, type: rnorm}
  - {name: A, type: binomial, formula: L}
  - {name: Y, type: gaussian, formula: b*A + L, error: 1}
run: {n: 40}
output: {rename: {Y: outcome}}
analysis:
  estimands: {b: b, randomised: {method: crude, do: {A: {type: rbernoulli}}, n: 20000}}
  methods:
    crude: {model: gaussian, formula: outcome ~ A, estimand: randomised}
    adjusted: {model: gaussian, formula: outcome ~ A + L + I(L > knot), term: A, estimand: b}
    separated: {model: binomial, formula: A ~ L, subset: L > 1, estimand: b}
"""


def test_built_in_models_need_no_permission_and_read_the_written_columns(folder):
    write("spec.yaml", REGRESSION)
    assert simdag("check", "spec.yaml", "--strict").code == 0
    outcome = simdag("study", "spec.yaml", "--replicates", 30, "--seed", 1, "--jobs", 1, "--out", "out")
    assert outcome.code == 0 and "`separated` failed on" in outcome.err
    first, data = estimates().iloc[0], simdag_cli.load("spec.yaml").simulate(seed=1)
    assert first.estimate == pytest.approx(data.outcome[data.A].mean() - data.outcome[~data.A].mean())
    assert first.df == 38 and abs(first.truth - 0.5) < Z_LIMIT * first.truth_mcse
    edit("spec.yaml", "outcome ~ A,", "Y ~ A,")
    edit("spec.yaml", "A, estimand: b}", "A}")
    said = simdag("check", "spec.yaml").err
    assert "spec.yaml:13" in said and "`adjusted` must say which it estimates" in said
