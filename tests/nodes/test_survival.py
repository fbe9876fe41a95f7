import warnings

import numpy as np
import pytest
from node_support import assert_follows, spec
from scipy import stats
from support import assert_mean, error_of, simulate

from simdag_cli import SimdagWarning

# Each node, and its cumulative hazard when the linear predictor is 0.
HAZARDS = {
    "lambda: 0.3, gamma: 1.7": lambda t: 0.3 * t**1.7,
    "surv_dist: exponential, lambda: 0.3": lambda t: 0.3 * t,
    "surv_dist: gompertz, lambda: 0.3, gamma: 0.5": lambda t: 0.6 * np.expm1(0.5 * t),
    "surv_dist: gompertz, lambda: 0.3, gamma: 0": lambda t: 0.3 * t,
    "basehaz: 1 + sin(t) + (t > 2), max_time: 1000": lambda t: t + 1 - np.cos(t) + np.maximum(t - 2, 0),
}
BASELINES = {
    "weibull, baseline_args: {shape: 1.5, scale: 2}": stats.weibull_min(1.5, scale=2),
    "exp, baseline_args: {rate: 0.5}": stats.expon(scale=2),
    "lnorm, baseline_args: {meanlog: 1, sdlog: 0.7}": stats.lognorm(0.7, scale=np.e),
    "gamma, baseline_args: {shape: 3, rate: 2}": stats.gamma(3, scale=0.5),
    "loglogistic, baseline_args: {shape: 3, scale: 2}": stats.fisk(3, scale=2),
}
# log S(t), from the baseline's log S and the two linear predictors.
MODELS = {
    "aftreg": lambda log_s, t, a, b: log_s(t * np.exp(-a)),
    "ahreg": lambda log_s, t, a, b: log_s(t * np.exp(-a)) * np.exp(a),
    "ehreg, formula_phi: 0.6*B": lambda log_s, t, a, b: log_s(t * np.exp(-a)) * np.exp(a + b),
    "poreg": lambda log_s, t, a, b: -np.log1p(np.expm1(-log_s(t)) * np.exp(a)),
    "ypreg, formula_phi: 0.6*B": lambda log_s, t, a, b: -np.log1p(np.expm1(-log_s(t)) * np.exp(a - b)) * np.exp(b),
}
ENTRY = pytest.mark.parametrize("left", ["", ", left: U"])


def budgets(left, frame, hazard):
    return hazard(frame.Y_time.to_numpy()) - (hazard(frame.U.to_numpy()) if left else 0)


@pytest.fixture(scope="module")
def exponentials():
    """Y's times under a hazard of 1. Every model must spend just this much hazard, person by person."""
    times = simulate(spec("aalen, formula: 1"), n=2000).Y_time
    assert_follows(stats.expon.cdf(times))
    return times


@ENTRY
@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@pytest.mark.parametrize("fields", HAZARDS)
def test_cox(fields, left, exponentials):
    frame = simulate(spec(f"cox, formula: 0.5*X, {fields}{left}"), n=2000)
    np.testing.assert_allclose(budgets(left, frame, HAZARDS[fields]) * np.exp(0.5 * frame.X), exponentials, 1e-6)


@ENTRY
def test_aalen(left, exponentials):
    frame = simulate(spec(f"aalen, formula: U + B{left}"), n=2000)
    np.testing.assert_allclose(budgets(left, frame, lambda t: t * (frame.U + frame.B)), exponentials)


@ENTRY
@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize("node", MODELS)
def test_models_of_a_baseline(node, baseline, left, exponentials):
    frame = simulate(spec(f"{node}, formula: 0.5*X, baseline: {baseline}{left}"), n=300)
    spent = budgets(left, frame, lambda t: -MODELS[node](BASELINES[baseline].logsf, t, 0.5 * frame.X, 0.6 * frame.B))
    np.testing.assert_allclose(spent, exponentials[:300], 1e-7)


@ENTRY
@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize("node", MODELS)
def test_a_linear_predictor_of_800_gives_no_na(node, baseline, left):
    frame = simulate(spec(f"{node}, formula: 800*sign(X), baseline: {baseline}{left}"), n=20)
    assert (frame.Y_time >= (frame.U if left else 0)).all()
    assert (frame.Y_status == np.isfinite(frame.Y_time)).all()


@pytest.mark.parametrize("eta", [800, -800])
def test_a_linear_predictor_of_800_overflows_only_if_the_time_does(eta, exponentials):
    def log_times(node):
        return np.log(simulate(spec(f"{node}, formula: {eta}"), n=50).Y_time)

    amount = np.log(exponentials[:50]) - eta
    np.testing.assert_allclose(log_times("cox, lambda: 1, gamma: 2"), amount / 2)
    np.testing.assert_allclose(log_times("ahreg, baseline: weibull, baseline_args: {shape: 2}"), eta + amount / 2)
    np.testing.assert_allclose(log_times("ahreg, baseline: gamma, baseline_args: {shape: 1}"), amount + eta, atol=1e-9)


def test_a_falling_gompertz_hazard_spares_some_for_ever():
    frame = simulate(spec("cox, surv_dist: gompertz, lambda: 1, gamma: -2"), n=5000)
    assert_mean(frame.Y_time == np.inf, np.exp(-0.5))
    assert (frame.Y_status == np.isfinite(frame.Y_time)).all()


def test_both_kinds_of_censoring_after_entry():
    frame = simulate(spec("aalen, formula: 1, left: 2, cens_dist: rexp, cens_args: {rate: U}, max_time: 3"), n=20_000)
    rate = 1 + frame.U
    assert frame.Y_time.between(2, 3, "right").all()
    assert_mean((frame.Y_time == 3) - np.exp(-rate), 0)
    assert_mean(frame.Y_status + np.expm1(-rate) / rate, 0)


def test_censoring_may_read_a_node_that_is_written_later():
    text = """
    nodes:
      - {name: Y, type: aalen, formula: 0, cens_dist: uniform, cens_args: {min: C, max: C}}
      - {name: C, type: runif}
    """
    frame = simulate(text, n=20)
    assert (frame.Y_time == frame.C).all()


def test_competing_risks():
    causes = "[{type: aalen, formula: U}, {type: cox, basehaz: 2}, {type: aftreg, baseline: exp}]"
    frame = simulate(spec(f"competing_risks, causes: {causes}, left: 1, max_time: 1.5"), n=10_000)
    total = frame.U + 3
    for status, rate in enumerate([frame.U, 2, 1], 1):
        assert_mean((frame.Y_status == status) + rate / total * np.expm1(-total / 2), 0)
    assert ((frame.Y_status == 0) == (frame.Y_time == 1.5)).all()


def test_a_constant_status_warns_only_if_there_is_censoring():
    with pytest.warns(SimdagWarning, match="`Y_status` is 1 for all 200 people"):
        simulate(spec("cox, formula: 50*U, lambda: 1, gamma: 1, max_time: 1"), n=200)
    with warnings.catch_warnings(action="error"):
        assert (simulate(spec("cox, lambda: 1, gamma: 1"), n=200).Y_status == 1).all()


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ("cox, formula: X", "give `lambda` or `basehaz`"),
        ("cox, formula: (X|B), lambda: 1, gamma: 1", "a random term such as `(X|B)` cannot stand here"),
        ("cox, lambda: 1", "`gamma` is missing"),
        ("cox, lambda: 1, gamma: 2, surv_dist: exponential", "`gamma` has no effect"),
        ("cox, formula: X*t, lambda: 1, gamma: 1", "`next_time`"),
        ("cox, basehaz: t", "`basehaz` needs `max_time`"),
        ("cox, basehaz: 0.1 - t, max_time: 5", "must be at least 0"),
        ("cox, basehaz: mean(U*t), max_time: 5", "`t` cannot stand inside `mean`"),
        ("cox, basehaz: t, lambda: 1, max_time: 5", "`lambda` has no effect beside `basehaz`"),
        ("aalen, formula: X", "the hazard of `Y` is -"),
        ("aalen, formula: 1, max_time: 1, as_two_cols: false", "no way to tell a censored time from an event"),
        ("aalen, formula: 1, max_time: 1, left: 1", "`max_time` minus `left` of `Y` is 0"),
        ("aalen, formula: 1, cens_dist: rexpo", "did you mean `rexp`?"),
        ("aalen, formula: 1, cens_args: {rate: 1}", "`cens_args` has no effect without `cens_dist`"),
        ("aalen, formula: 1, cens_dist: rexp, cens_args: {rat: 1}", "(Y).cens_args.rat"),
        ("aalen, formula: 1, cens_dist: rexp, cens_args: {missing: 1}", "`missing` is not a parameter"),
        ("aalen, formula: 1, cens_dist: rweibull", "`shape` is missing"),
        ("aalen, formula: 1, cens_dist: rnorm", "the censoring time of `Y` is -"),
        ("aalen, formula: 1, cens_dist: runif, left: 2", "censoring time of `Y` has no chance of lying between 2"),
        ("aftreg, baseline: lnorm, baseline_args: {sdlog: 0}", "`sdlog` of `Y` is 0"),
        ("aftreg, baseline: exp, baseline_args: {upper: 3}", "`upper` has no effect on a baseline"),
        ("ypreg, formula: X, baseline: exp", "give `formula_phi`"),
        ("competing_risks, causes: [{type: rexp}]", "a `rexp` node cannot be a cause"),
        ("competing_risks, causes: [{type: aalen, formula: 1, left: 1}]", "put it on the `competing_risks` node"),
    ],
)
def test_faults(node, message):
    assert message in error_of(spec(node))
