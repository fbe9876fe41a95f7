"""Skipping through chances that drift gives the very table, and the very error, that stepping gives."""

import math

import numpy as np
import pytest
from generator.drift import generate_drift
from support import assert_mean, error_of, model, program

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, compile_program
from simdag_cli.engine import simulate
from simdag_cli.engine.baseline import draw_baseline
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.drift import effort, fitting, run, shifted_clock
from simdag_cli.engine.drift.curve_table import CurveTable
from simdag_cli.engine.drift.inputs import HeldInputs
from simdag_cli.engine.hazard import UNIT, Hazard
from simdag_cli.engine.options import EngineOptions
from simdag_cli.expr.shifts import shifted_curve
from simdag_cli.nodes.fields import Expression
from simdag_cli.numerics.hazards.step_sums import partial_sum
from simdag_cli.spec.source import load_source
from simdag_cli.study.job import Job

SPECS_PER_TEST = 10
LEAST_SHARE_SKIPPED = 0.6  # others have an intervention that needs steps
AGEING = """
    nodes: [{name: age, type: runif, min: 40, max: 90}]
    td_nodes:
      - {name: A, type: time_to_event, formula: -6 + 0.03 * (age + t/365 - 65), event_duration: 60}
      - {name: Y, type: time_to_event, prob: 0.001 * exp(0.07 * (age + t/365 - 65)) * 2^A}
    run: {max_t: 730}
"""
AGEING_APART = AGEING.replace("t/365", "t * age / 20000")  # each at a pace of their own


@pytest.fixture
def always_skipping(monkeypatch):
    monkeypatch.setattr(effort, "_GRACE", math.inf)


@pytest.fixture
def stepped_blocks(monkeypatch):
    """The sizes of the blocks that were stepped through, though the engine had the choice."""
    sizes, step_through = [], simulate.step_through

    def noting(cohort, request, recorder, **options):
        sizes.extend([] if request.engine.stepwise else [cohort.size])
        step_through(cohort, request, recorder, **options)

    monkeypatch.setattr(simulate, "step_through", noting)
    return sizes


@pytest.fixture
def settled(monkeypatch):
    """The people who were run again, since an onset of theirs was too close to call."""
    people, exactly = [], run._DriftRun.exactly
    monkeypatch.setattr(run._DriftRun, "exactly", lambda self, some: (people.extend(some), exactly(self, some)))
    return people


def one_event(prob, max_t=400):
    return f"""
        nodes: [{{name: U, type: runif}}]
        td_nodes: [{{name: Y, type: time_to_event, prob: "{prob}"}}]
        run: {{max_t: {max_t}}}
    """


def assert_as_stepped(spec, **options):
    loaded = model(spec)
    assert loaded.table(seed=1, jobs=1, **options).equals(loaded.table(seed=1, jobs=1, engine="step", **options))


def assert_generated_spec_as_stepped(seed, n=150):
    spec = generate_drift(seed).spec
    changes = Changes(intervention=Expression("policy") if "interventions" in spec else None)
    compiled = compile_program(load_source(spec), changes, Overrides(n=Expression(n)))
    stepped = Job(compiled, seed, engine=EngineOptions("step")).table()
    assert Job(compiled, seed).table().equals(stepped), (seed, spec)


@pytest.mark.parametrize("first", range(0, 30, SPECS_PER_TEST))
def test_generated_specs_give_identical_tables(first, always_skipping, stepped_blocks):
    for seed in range(first, first + SPECS_PER_TEST):
        assert_generated_spec_as_stepped(seed)
    assert len(stepped_blocks) <= (1 - LEAST_SHARE_SKIPPED) * SPECS_PER_TEST


@pytest.mark.parametrize(
    "prob",
    [
        "0.001 + 1e-4 * U * t",
        "plogis(-7 + U + 0.02 * t)",
        "0.02 * plogis(40 + U - 0.1 * t)",
        "pnorm(t + U, 900, 200)",
        "1 - exp(-1e-7 * (1 + U) * t^1.5)",
        "0.01 * (1.1 + sin(t / 30 + 6 * U)) * sqrt(t / 400)",
        "0.001 + 0.1 * exp(-((t - 400 * U) / 3)^2)",
        "0.001 + 0.1 / (1 + (t - 400 * U)^2)",
        "0.001 * (1 + t / 100)^(U + t / 500)",
        "0.002 * log(t + U, 3) + 0.001 * (3 + qlogis(0.1 + t / 500))",
        "pmin(0.01 * exp(U * t / 100), 0.03) * ifelse(cos(t / 50) > U, 2, 1)",
        "1e-8 * (1 + U) * t^2",
        "1e-5 * ((1e12 + U + t / 7) - 1e12 + 1)",
    ],
)
@pytest.mark.parametrize("rule", fitting.RULES, ids=lambda rule: f"{rule.count} points")
def test_a_good_fit_is_within_its_bound_at_every_step(prob, rule, monkeypatch):
    monkeypatch.setattr(fitting, "SHARE_IN_DOUBT", 1e3)  # so that poor fits are tried as well
    plan, size, longest = program(one_event(prob)).plan, 300, 200
    trials, rng, rows = plan.td_nodes[0].process, np.random.default_rng(1), np.arange(size)
    first, length = rng.integers(1, 200, size) + 0.0, np.round(longest ** rng.uniform(0.3, 1, size))
    with np.errstate(all="ignore"):
        baseline = draw_baseline(plan, Block(1, size, range(1, 2), range(1, size + 1)).population(), None, {})
        inputs = HeldInputs(trials.total.term, Cohort(plan, baseline))
        fit = fitting.HazardFitter(plan.pace.nodes["Y"], 400).fit(inputs.at(rows, first), length, rule)
        hazard, total = Hazard(trials, plan, tabulate=False), np.zeros(size, np.longdouble)
        for steps in range(1, longest + 1):
            total += hazard.direct(inputs.at(rows, first + steps - 1)) / UNIT
            is_within = np.abs(partial_sum(fit.polynomial, steps, length) - total) <= fit.error
            assert is_within[fit.is_good & (steps <= length)].all()
    assert fit.is_good.sum() >= (0 if "1e12" in prob else size / 10)


@pytest.mark.parametrize("options", [{"shape": "final"}, {"target_event": "Y", "overlap": True}, {"shape": "wide"}])
def test_onsets_that_are_too_close_to_call_are_settled(options, monkeypatch, always_skipping, settled):
    """Here the fits are made wrong on purpose, by nearly as much as they then own up to."""
    fit = fitting.HazardFitter.fit

    def poorly(self, frame, length, rule):
        good = fit(self, frame, length, rule)
        good.polynomial[0] += 0.9e-6 * length / 2
        return good._replace(error=good.error + 1e-6 * length)

    monkeypatch.setattr(fitting.HazardFitter, "fit", poorly)
    assert_as_stepped(AGEING_APART, n=600, **options)
    assert 100 < len(settled) < 550


def test_onsets_on_a_shared_curve_that_are_too_close_to_call_are_settled(monkeypatch, always_skipping, settled):
    class PoorTable(CurveTable):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.hazards, self.sums, self.relative_error = self.hazards * 1.0009, self.sums * 1.0009, 0.001

    monkeypatch.setattr(shifted_clock, "CurveTable", PoorTable)
    assert_as_stepped(AGEING, n=600)
    assert 100 < len(settled) < 550


@pytest.mark.parametrize(
    "prob",
    [
        "plogis(-9 + 0.2 * (40 * U + t / 365))",
        "pnorm(-2 - U - t / 9000)",
        "0.01 * (1 + U) * exp(-t / 1500) / exp(t / 9000 + U)",
        "1 - exp(-1e-20 * (2e4 + 1e4 * U + t)^4)",
        "0.001 + 0.001 * U + 1e-7 * t",
    ],
)
def test_a_shared_curve_is_within_its_bound_at_every_step(prob):
    plan, size, rows = program(one_event(prob)).plan, 300, np.arange(300)
    shifted, trials = shifted_curve(plan.pace.nodes["Y"].parts[0]), plan.td_nodes[0].process
    with np.errstate(all="ignore"):
        baseline = draw_baseline(plan, Block(1, size, range(1, 2), range(1, size + 1)).population(), None, {})
        shift = sum(weight * evaluate(term, baseline) for weight, term in shifted.shifts)
        table = CurveTable(shifted.curve, math.floor(shift.min()), math.floor(shift.max()) + 402, 400)
    inputs, hazard = HeldInputs(trials.total.term, Cohort(plan, baseline)), Hazard(trials, plan, tabulate=False)
    cell, fraction, total = np.floor(shift).astype(int) - table.first, shift % 1, 0
    for step in range(1, 401):
        total += hazard.direct(inputs.at(rows, np.full(size, float(step)))) / UNIT
        summed = table.sum_before(cell + step + 1, fraction) - table.sum_before(cell + 1, fraction)
        assert (np.abs(summed - total) <= table.relative_error * total + table.step_error * step).all()


@pytest.mark.parametrize(("spec", "is_fitted"), [(AGEING, False), (AGEING_APART, True)], ids=["together", "apart"])
def test_ageing_is_skipped_and_few_are_in_doubt(spec, is_fitted, stepped_blocks, settled, monkeypatch):
    fits, fit = [], fitting.HazardFitter.fit
    monkeypatch.setattr(fitting.HazardFitter, "fit", lambda *arguments: fits.append(1) or fit(*arguments))
    assert_as_stepped(spec, n=5000)
    assert bool(fits) == is_fitted
    assert not stepped_blocks
    assert len(settled) < 30


@pytest.mark.parametrize(
    "prob",
    [
        "0.01 * floor(1.5 + sin(t / 9))",
        "ifelse(t^2 == 10000, 1, 1e-5 * t)",
        "0.01 * (t > 300) * t / 400",
        "1e-15 * t",
        "ifelse(t == 200, 1, 1e-5 * t * U)",
    ],
)
def test_chances_at_the_extremes(prob, always_skipping, stepped_blocks):
    assert_as_stepped(one_event(prob), n=500)
    assert not stepped_blocks


def test_a_discrete_variable_that_holds_na(always_skipping, stepped_blocks):
    spec = """
        nodes: [{name: X, type: rbernoulli, p: "ifelse(.id > 50, 0.5, NA)"}]
        td_nodes: [{name: Y, type: time_to_event, prob: "1e-4 * t * coalesce(X, 2)"}]
    """
    assert_as_stepped(spec, n=200, max_t=200)
    assert not stepped_blocks


@pytest.mark.parametrize(
    "prob",
    [
        "0.003 - 1e-5 * t",
        "0.002 - 1e-5 * U * t",
        "1e-4 * exp(0.03 * U * t)",
        "1e-9 * (U - 0.1) * t^2",
        "1e-12 * (300 + U - t)^3",
        "1e-4 * (1 + U) - 4e-7 * t",
        "1e-3 * sqrt(300 + 200 * U - t)",
        "1e-3 + 2 * exp(-((t - 100 - 200 * U) / 0.7)^2)",
        "1e-7 * (t - 100 - 200 * U)^2 - 1e-9",
        "1e-3 / (1e-9 + abs(t - 250 - round(9 * U)))",
    ],
)
def test_a_chance_that_leaves_its_range_gives_the_error_of_stepping(prob, always_skipping):
    message = error_of(one_event(prob), n=50)
    assert "`prob` of `Y` is" in message
    assert message == error_of(one_event(prob), n=50, engine="step")


def test_a_kind_of_event_that_leaves_its_range_is_found_though_the_sum_does_not(always_skipping):
    spec = """
        nodes: [{name: U, type: runif}]
        td_nodes: [{name: Y, type: competing_events, event_probs: [1e-6 * (200 + U - t), 1e-6 * t]}]
    """
    assert "at step 201" in error_of(spec, max_t=400)


def test_a_bad_chance_does_not_matter_to_those_who_are_not_at_risk(always_skipping, stepped_blocks):
    spec = """
        nodes: [{name: U, type: runif}]
        td_nodes: [{name: Y, type: time_to_event, prob: "pmax(t / 100 + U / 999, (t == 50))", event_duration: Inf}]
    """
    assert_as_stepped(spec, n=100, max_t=400)
    assert not stepped_blocks


@pytest.mark.parametrize(
    ("prob", "max_t"), [("0.3 + 1e-4 * U * t", 400), ("0.3 + 1e-4 * t", 400), ("1e-4 * U * t", 10)]
)
def test_stepping_is_chosen_for_frequent_events_and_few_steps(prob, max_t, stepped_blocks):
    assert_as_stepped(one_event(prob, max_t), n=500, shape="final")
    assert stepped_blocks == [500]


def test_a_drift_over_a_hundred_thousand_steps_follows_its_law():
    spec = one_event("2e-10 * t * (1 + 0 * U)", 10**5).replace("prob:", "event_duration: Inf, prob:")
    time = model(spec).simulate(n=2000, seed=1, shape="final").Y_time.astype(float)
    for share in (0.3, 0.6, 1):
        assert_mean(time <= share * 10**5, 1 - np.exp(-(share**2)))
