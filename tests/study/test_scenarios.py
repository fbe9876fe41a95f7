"""Scenarios: their names, their columns, and what flags mean beside them."""

import os

import pandas as pd
import pytest
from study.studies import VACCINE, assert_same, refused, run
from support import error_of, model, simdag

import simdag_cli

NORMAL = "params: {mu: 0, kind: \"'a'\", on: true}\nnodes: [{name: X, type: rnorm, mean: mu}]\nrun: {n: 5}\n"


def test_a_grid_is_every_combination_and_named_scenarios_follow():
    frame = model(VACCINE).simulate(seed=1, all_scenarios=True)
    assert frame[[".scenario", "RR_A", "intervention", "n"]].drop_duplicates().values.tolist() == [
        ["RR_A=1,intervention=none", 1, "none", 40],
        ["RR_A=1,intervention=never", 1, "never", 40],
        ["RR_A=2,intervention=none", 2, "none", 40],
        ["RR_A=2,intervention=never", 2, "never", 40],
        ["small", 3.24, "none", 7],
    ]


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("RR_A=2", ["RR_A=2,intervention=none", "RR_A=2,intervention=never"]),
        ("intervention=never", ["RR_A=1,intervention=never", "RR_A=2,intervention=never"]),
        ("intervention=none, RR_A=1.0", ["RR_A=1,intervention=none"]),
    ],
)
def test_some_values_pick_the_cells_that_have_them(pattern, names):
    assert list(model(VACCINE).simulate(seed=1, replicates=2, scenario=pattern)[".scenario"].unique()) == names


def test_effect_answers_for_each_cell_that_matches():
    effects = model(NORMAL + "scenarios: {grid: {mu: [0, 9], on: [true, false]}}").effect(
        "mean(X)", scenario="on=true", n=100, seed=1
    )
    assert [round(effect.value) for effect in effects] == [0, 9]


def test_a_model_is_described_in_one_scenario(folder):
    (folder / "spec.yaml").write_text(NORMAL + "scenarios: {grid: {mu: [0, 987], n: [7, 1234]}}")
    one = ["spec.yaml", "--scenario", "mu=987,n=1234"]
    assert "987" in simdag("summary", *one).out
    assert "n: 1234" in simdag("explain", *one, "--resolved").out
    assert simdag("report", *one, "--out", "report.html").code == 0
    assert "1,234 people" in (folder / "report.html").read_text()
    assert "`mu=0` matches 2 scenarios" in simdag("summary", "spec.yaml", "--scenario", "mu=0").err
    assert "sets `mu` too" in simdag("summary", *one, "--set", "mu=1").err


def test_a_scenario_is_the_run_with_its_values():
    vaccine = model(VACCINE)
    by_hand = vaccine.with_params(RR_A=2).simulate(seed=1, intervention="never")
    assert_same(vaccine.simulate(seed=1, scenario="RR_A=2,intervention=never"), by_hand)
    stacked = vaccine.simulate(seed=1, all_scenarios=True, replicates=2)
    chosen = (stacked[".scenario"] == "RR_A=2,intervention=never") & (stacked[".replicate"] == 1)
    assert_same(stacked.loc[chosen, list(by_hand)], by_hand)


@pytest.mark.parametrize("independent", [False, True])
def test_scenarios_are_paired_unless_independent(independent):
    spec = model(f"{NORMAL}scenarios: {{grid: {{mu: [0, 10]}}, independent: {independent}}}")
    frame = spec.simulate(seed=1, all_scenarios=True)
    noise = (frame.X - frame.mu).round(9).to_numpy().reshape(2, 5)
    assert (noise[0] == noise[1]).tolist() == [not independent] * 5
    assert spec.simulate(seed=1, scenario="mu=10").X.tolist() == frame.X[5:].tolist()


def test_text_and_boolean_values_keep_their_types():
    frame = model(NORMAL + "scenarios: {grid: {kind: [b, \"'c d'\"], on: [false]}}").simulate(
        seed=1, all_scenarios=True
    )
    assert frame[[".scenario", "kind", "on"]].drop_duplicates().values.tolist() == [
        ["kind=b,on=FALSE", "b", False],
        ["kind=c d,on=FALSE", "c d", False],
    ]
    assert frame["on"].dtype == bool


def test_a_named_scenario_adds_values_to_the_cell_of_that_name():
    spec = NORMAL + "scenarios: {grid: {n: [1, 2]}, named: {n=2: {n: 2, mu: 9}}}"
    assert model(spec).simulate(seed=1, all_scenarios=True).mu.tolist() == [0, 9, 9]


def test_a_column_of_values_gives_way_to_a_node():
    spec = "nodes: [{name: n, type: rconstant, constant: 9}]\nscenarios: {grid: {n: [1, 2]}}"
    frame = model(spec).simulate(seed=1, all_scenarios=True)
    assert (frame["n"].tolist(), frame[".n"].tolist()) == ([9, 9, 9], [1, 2, 2])


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("{grid: {mo: [1]}}", "`mo` is not a param"),
        ("{grid: {mu: []}}", "this cannot be empty"),
        ("{grid: {mu: [1, 1.0]}}", "two scenarios are called `mu=1`"),
        ("{grid: {mu: [nu]}}", "`nu` is not a param"),
        ("{grid: {mu: [{a: 1}]}}", "not a mapping"),
        ("{grid: {n: [0.5]}}", "must be a whole number"),
        ("{grid: {max_t: [5]}}", "no effect without `td_nodes`"),
        ("{named: {a: {intervention: x}}}", "unknown intervention `x`"),
        ("{named: {' ': {mu: 1}}}", "name cannot be empty"),
        ("{grid: {mu: [1]}, named: {mu=1: {mu: 2}}}", "cannot have another `mu`"),
        ("{independent: true}", "needs a `grid`"),
        (f"{{grid: {{mu: {list(range(400))}, n: {list(range(1, 401))}}}}}", "160,000 scenarios; the limit is 100,000"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_in_the_section(section, message):
    assert message in error_of(f"{NORMAL}scenarios: {section}")


def test_a_scenarios_list_is_refused_where_one_value_is_read():
    assert "one value, not a list" in error_of(NORMAL + "scenarios: {grid: {mu: [[1]]}}", all_scenarios=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--all-scenarios", "--set", "RR_A=5"], "sets `RR_A` too\n  --> --set"),
        (["--scenario", "small", "--n", 5], "the scenario `small` sets `n` too\n  --> --n"),
        (["--scenario", "RR_A=1,intervention=none", "--intervention", "never"], "sets `intervention` too"),
        (["--scenario", "RR_A=1,intervention=never", "--do", "A=true"], "sets `A` too"),
        (["--scenario", "smal"], "did you mean `small`?"),
        (["--scenario", "RR_A=3"], "there are `RR_A=1,intervention=none`"),
        (["--scenario", "small", "--all-scenarios"], "not both"),
    ],
)
def test_no_flag_is_ignored_beside_a_scenario(folder, flags, message):
    assert message in refused(*flags)


def test_flags_apply_to_what_a_scenario_leaves_open():
    frame = model(VACCINE).simulate(seed=1, scenario="small", set={"RR_A": 1}, intervention="never", replicates=2)
    assert (set(frame.RR_A), set(frame.intervention), set(frame.A)) == ({1}, {"never"}, {False})


def test_a_fault_of_one_scenario_names_it_before_anything_runs():
    spec = "params: {s: 1}\nnodes: [{name: X, type: rnorm, sd: s}]\nscenarios: {grid: {s: [1, -1]}}"
    assert "(scenario `s=-1`)" in error_of(spec, all_scenarios=True)


def test_names_stay_inside_the_folder_and_apart_on_any_disk(folder):
    names = ["../up", "/root", "a/b", "a\\b", "A_B", "a_b", "..", "_x", "CON", "é" * 300, "x=1"]
    named = {name: {"n": index + 1} for index, name in enumerate(names)}
    spec = simdag_cli.load({"nodes": [{"name": "X", "type": "rnorm"}], "scenarios": {"named": named}})
    spec.write("deep/out", seed=1, all_scenarios=True)
    files = list(folder.rglob("*.parquet"))
    assert {path.parent for path in files} == {folder / "deep/out"}
    assert len({path.name.casefold() for path in files}) == len(names)
    assert pd.read_parquet("deep/out")[".scenario"].unique().tolist() == names


def test_scenarios_with_other_columns_are_not_one_dataset(folder):
    (folder / "spec.yaml").write_text(
        "td_nodes: [{name: X, type: rnorm}]\nrun: {n: 2}\noutput: {shape: wide}\nscenarios: {grid: {max_t: [2, 3]}}"
    )
    for out in ("all.parquet", "all"):
        assert "this one has `X_3` and the first scenario does not" in refused("--all-scenarios", "--out", out)
    assert os.listdir() == ["spec.yaml"]
    run("--scenario", "max_t=2", "--out", "each")
    assert "this run has `X_3` and the folder does not" in refused("--scenario", "max_t=3", "--out", "each")


@pytest.mark.parametrize("out", ["all.parquet", "all"])
def test_scenarios_with_other_labels_are_stacked_by_text(folder, out):
    spec = f"{NORMAL}scenarios: {{grid: {{kind: [b, c]}}}}".replace("rnorm, mean: mu", "identity, formula: kind")
    model(spec).write(out, seed=1, all_scenarios=True)
    assert pd.read_parquet(out).X.tolist() == ["b"] * 5 + ["c"] * 5
