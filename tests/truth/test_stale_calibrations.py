"""A calibrated spec says when its solutions no longer fit it."""

import re

import pytest
from support import simdag

SPEC = """\
params: {a0: 0, confounding: 1, effect: 2, slope: confounding / 2}
nodes:
  - {name: L, type: rnorm}
  - {name: A, type: binomial, formula: a0 + slope*L}
  - {name: Y, type: gaussian, formula: effect*A + L, error: 1}
calibrate: [{param: a0, target: mean(A), value: 0.2}]
run: {n: 20, seed: 1}
"""
GRID = "scenarios:\n  grid: {n: [200, 500], confounding: [0, 1]}\n"


@pytest.fixture
def spec(folder):
    return folder / "spec.yaml"


def calibrate(spec, text, *arguments):
    spec.write_text(text)
    outcome = simdag("calibrate", spec, "--out", spec, "--n", 500, *arguments)
    assert outcome.code == 0, outcome.err
    return outcome


def edit(spec, old, new):
    assert old in spec.read_text()
    spec.write_text(spec.read_text().replace(old, new, 1))


def warnings_from(command, spec, *arguments):
    out = {"run": ["--out", "-"], "report": ["--out", "report.html"]}.get(command, [])
    outcome = simdag(command, spec, *out, *arguments)
    assert outcome.code == 0, outcome.err
    return [line for line in outcome.err.splitlines() if line.startswith("warning")]


@pytest.mark.parametrize("has_record", [True, False], ids=["recorded", "without a record"])
def test_a_changed_grid_has_missing_and_left_over_cells(spec, has_record):
    calibrate(spec, SPEC + GRID, "--all-scenarios")
    if not has_record:
        spec.write_text(spec.read_text().partition("calibrated:")[0])
    assert warnings_from("check", spec) == warnings_from("run", spec, "--all-scenarios") == []
    edit(spec, "[200, 500]", "[200, 1000]")
    for command, *arguments in (["check"], ["run", "--all-scenarios"], ["report"]):
        missing, left_over = warnings_from(command, spec, *arguments)
        assert "no calibrated `a0` for the scenarios `n=1000,confounding=0`, `n=1000,confounding=1`" in missing
        assert "left over in the scenarios `n=500,confounding=0`, `n=500,confounding=1`" in left_over
    assert warnings_from("run", spec, "--scenario", "n=200,confounding=1") == []


def test_left_over_cells_are_still_known_after_solving_again(spec):
    extra = '  named: {"n=7,confounding=3": {n: 7, confounding: 3}}\n'
    calibrate(spec, SPEC + GRID + extra, "--all-scenarios")
    calibrate(spec, spec.read_text().replace("[200, 500]", "[200]"), "--all-scenarios")
    (left_over,) = warnings_from("check", spec)
    assert re.findall("`(.*?)`", left_over) == ["n=500,confounding=0", "n=500,confounding=1"]


@pytest.mark.parametrize(
    ("old", "new", "is_stale"),
    [
        ("type: rnorm", "type: rnorm, sd: 2", True),
        ("confounding: 1", "confounding: 3", True),
        ("value: 0.2", "value: 0.3", True),
        ("a0: -", "a0: ", True),
        ("effect: 2", "effect: 5", False),
        ("effect*A + L", "effect*A", False),
        ("a0 + slope*L", "a0+slope * L, description: treatment, missing: 0.1", False),
        ("confounding: 1", "confounding: 1.0", False),
        ("n: 20, seed: 1", "n: 30, seed: 2", False),
    ],
)
def test_a_solution_is_stale_when_what_its_targets_read_has_changed(spec, old, new, is_stale):
    calibrate(spec, SPEC)
    edit(spec, old, new)
    expected = ["warning: the calibration of `a0` is stale: the model has changed since it was solved"] * is_stale
    assert warnings_from("check", spec) == warnings_from("run", spec) == expected


def test_each_stale_scenario_is_named_until_it_is_solved_again(spec):
    calibrate(spec, SPEC + "scenarios:\n  named: {weak: {confounding: 0.1}, big: {n: 50}}\n", "--all-scenarios")
    edit(spec, "confounding: 1,", "confounding: 2,")
    (stale,) = warnings_from("check", spec)
    assert "is stale in the scenario `big`:" in stale
    assert warnings_from("effect", spec, "--of", "mean(A)", "--n", 10, "--all-scenarios") == [stale]
    for command in ("report", "explain"):
        assert warnings_from(command, spec, "--scenario", "big") == [stale]
        assert warnings_from(command, spec, "--scenario", "weak") == []
    calibrate(spec, spec.read_text(), "--scenario", "big")
    assert warnings_from("check", spec) == []
    assert "none is chosen" in warnings_from("run", spec)[0]


def test_one_solution_serves_the_scenarios_that_leave_its_targets_alone(spec):
    calibrate(spec, SPEC + "scenarios:\n  named: {null_effect: {effect: 0}, weak: {confounding: 0.1}}\n")
    assert warnings_from("check", spec) == ["warning: there is no calibrated `a0` for the scenario `weak`"]


def test_the_options_of_a_run_count(spec):
    calibrate(spec, SPEC, "--set", "confounding=2")
    for harmless in ([], ["--set", "effect=0"], ["--set", "confounding=2"], ["--set", "a0=1"], ["--do", "L=1"]):
        assert warnings_from("run", spec, *harmless) == []
    assert "solved under other options" in warnings_from("run", spec, "--set", "confounding=1")[0]


def test_a_total_is_solved_for_one_n_and_an_incidence_for_one_max_t(spec):
    text = """\
params: {p: 0.1}
td_nodes: [{name: Y, type: time_to_event, prob: p, event_duration: Inf}]
calibrate: [{param: p, target: sum(Y), value: 100}]
run: {n: 500, max_t: 5, seed: 1}
"""
    calibrate(spec, text, "--replicates", 2)
    assert warnings_from("run", spec) == []
    for flag in ("--n", "--max-t"):
        assert "is stale" in warnings_from("run", spec, flag, 600)[0]


def test_a_changed_data_file_counts(spec, folder):
    (folder / "people.csv").write_text("L\n-1\n1\n")
    calibrate(spec, SPEC.replace("  - {name: L, type: rnorm}\n", "") + "data: {path: people.csv, resample: true}\n")
    assert warnings_from("check", spec) == []
    (folder / "people.csv").write_text("L\n-1\n3\n")
    assert "is stale" in warnings_from("check", spec)[0]


def test_a_toml_spec_keeps_its_record(folder):
    spec = folder / "spec.toml"
    text = """\
nodes = [{name = "A", type = "binomial", formula = "a0 + shift"}]
calibrate = [{param = "a0", target = "mean(A)", value = 0.2}]
[params]
a0 = 0
shift = 0
[scenarios.grid]
shift = [0, 1]
"""
    calibrate(spec, text, "--all-scenarios")
    calibrate(spec, spec.read_text())
    assert warnings_from("check", spec) == []
    edit(spec, "a0 + shift", "a0 - shift")
    assert len(warnings_from("check", spec)) == 2
