"""The native back end gives NumPy's tables, warnings and faults."""

import os
from dataclasses import dataclass, replace

import pytest
from generator import generate
from native.comparing import assert_identical, outcome
from support import program

from simdag_cli.backends.native import routines, table
from simdag_cli.backends.native.loop import LANES
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, compile_program
from simdag_cli.engine import fused_clock
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.draws import Quantile
from simdag_cli.spec.source import load_source

FIRST, LAST = map(int, os.environ.get("SIMDAG_NATIVE_SEEDS", "1-60").split("-"))
SPECS_PER_TEST = 20
FEEDBACK = """
    nodes:
      - {name: age, type: rnorm, mean: 50, sd: 12}
      - {name: B, type: rnorm}
      - {name: D, type: rbernoulli, p: 0.2}
    td_nodes:
      - {name: B, type: gaussian, formula: 0.7*B - 0.4*D + age/200, error: %s}
      - {name: D, type: binomial, formula: -1 + B + D}
      - {name: E, type: time_to_event, prob: '%s', event_duration: 2, immunity_duration: 4}
    run: {n: %d, max_t: 25, remove_if: E_event_count > 2}
"""


def feedback(prob="expit(-3 + B - D)", error=0.6, n=1003):
    return program(FEEDBACK % (error, prob, n))


@pytest.mark.parametrize("first", range(FIRST, LAST + 1, SPECS_PER_TEST))
def test_generated_specs(first, tmp_path, loops):
    for seed in range(first, first + SPECS_PER_TEST):
        draft = generate(seed, tmp_path)
        for path, text in draft.files.items():
            path.write_text(text)
        changes = Changes(intervention=Expression("policy") if "interventions" in draft.spec else None)
        is_fixed = "data" in draft.spec and not draft.spec["data"]["resample"]
        overrides = Overrides(n=None if is_fixed else Expression(40 + seed % 100))
        compiled = compile_program(load_source(draft.spec, allow_plugins=True), changes, overrides)
        assert_identical(compiled, seed, replicates=range(1, 2 + seed % 2))
    assert loops["term"] and loops["draw"]


@pytest.mark.parametrize("n", [1, LANES - 1, LANES, LANES + 1, 2 * LANES, 2 * LANES + 1, 1003])
def test_any_number_of_people(n, loops):
    assert_identical(feedback(n=n))
    assert bool(loops["draw"]) == bool(loops["spend"]) == (n >= LANES)


@pytest.mark.parametrize(
    "prob",
    [
        "0.02 * exp(B / 3)",
        "pnorm(B - 2)",
        "ifelse(t == 5 & B > 1, 1, expit(B - 3))",
        "ifelse(B > 0, 0, 0.1)",
        "expit(20 * B - 50)",
        "expit(ifelse(t == 3 & B > 2, Inf, B - 3))",
    ],
)
def test_chances(prob, loops):
    assert not isinstance(assert_identical(feedback(prob)), str)
    assert loops["spend"]


@pytest.mark.parametrize(
    ("prob", "error", "fault"),
    [
        ("0.01 * exp(B) * t^2", 0.6, "`prob` of `E` is"),
        ("0.01 - B * t / 900", 0.6, "`prob` of `E` is -"),
        ("ifelse(t > 6 & B > 1, NA, 0.01)", 0.6, "`prob` of `E` is NA"),
        ("expit(B - 3)", "1 - B * t / 30", "`error` of `B` is -"),
    ],
)
def test_a_fault_names_the_same_node_step_and_person(prob, error, fault, loops):
    message = assert_identical(feedback(prob, error))
    assert fault in message and "for person" in message and "at step" in message
    assert loops["draw"]


def test_a_near_tie_of_a_budget_is_left_to_numpy(monkeypatch, loops):
    """With a poor logarithm and a margin to match, the loop alone would get some onsets wrong."""
    expected, true_log = outcome(feedback(), "numpy"), routines.estimates.log
    monkeypatch.setattr(routines.estimates, "log", lambda x: true_log(x) * 1.001)
    assert outcome(feedback(), "native") != expected
    monkeypatch.setattr(fused_clock, "MARGIN", 2**56 // 100)
    assert outcome(feedback(), "native") == expected


def test_a_near_tie_of_a_comparison_is_left_to_numpy(monkeypatch):
    spec = "{nodes: [{name: X, type: rnorm}, {name: Y, type: binomial, formula: X}], run: {n: 5000}}"
    poor = table._of_numbers(lambda x: table.estimates.expit(x) * 0.98)
    monkeypatch.setitem(table.ESTIMATES, "expit", poor)
    assert outcome(program(spec), "native") != outcome(program(spec), "numpy")
    monkeypatch.setattr(table, "_NEAR_TIE", 0.02)
    assert_identical(program(spec))


def test_an_op_without_a_kernel_falls_back_alone(monkeypatch, loops):
    spec = "{nodes: [{name: X, type: rnorm}, {name: Y, type: identity, formula: 1 + 2*abs(3*X - 1)}], run: {n: 50}}"
    assert_identical(program(spec))
    assert loops["term"] == 1
    monkeypatch.delitem(table.OPS, "abs")
    assert_identical(program(spec))
    assert loops["term"] == 1 + 2  # one loop for what is within `abs`, and one for what is around it


def test_what_a_kernel_does_not_know_is_never_lowered():
    @dataclass(eq=False)
    class Shifted(Quantile):
        shift: float = 1

    draw = feedback().plan.td_nodes[0].process.form.draws[0]
    mean, sd = draw.parameters
    assert routines.step_draw_routine(draw) and routines.term_routine(mean.term)
    for unknown in (
        Shifted(draw.law, draw.parameters, draw.noise),
        replace(draw, checks=(sd,)),
        replace(draw, law=type("Narrow", (draw.law,), {})),
        replace(draw, noise=draw.noise.uniform),
        replace(draw, parameters=(mean, sd, sd)),
        replace(draw, parameters=(mean, replace(sd, range=replace(sd.range, whole=True)))),
    ):
        assert routines.step_draw_routine(unknown) is None
    for term in (replace(mean.term, detail=("+", "%")), replace(mean.term, op="pmax", detail=("na.rm",))):
        assert routines.term_routine(term) is None
