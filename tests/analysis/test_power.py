"""The search for power: against curves that are known, and from end to end."""

import json
import math

import numpy as np
import pytest
from analysis.study_support import write
from scipy import stats
from support import model, simdag

import simdag_cli
from simdag_cli.analysis.power import axis as axes
from simdag_cli.analysis.power.search import search
from simdag_cli.errors import fault

Z_80 = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)
Z_TEST = """
params: {mu: 0.25, groups: 3}
nodes:
  - {name: X, type: rnorm, mean: mu}
  - {name: G, type: rcategorical, categories: groups}
scenarios: {grid: {mu: [0.25, 0.5], n: [50]}}
"""


def z_test(data):
    return {"estimate": data.X.mean(), "se": len(data) ** -0.5}


def solved(mean_of_z, start, seed, *, is_size=False, is_whole=False, target=0.8):
    """Searches with z-tests whose statistic has this mean."""
    generator = np.random.default_rng(seed)

    def simulate(value, count):
        z = generator.normal(mean_of_z(value), size=count)
        return axes.Tests(z, abs(z) > stats.norm.ppf(0.975))

    limits = (2, 10**6) if is_size else (-math.inf, math.inf)
    return search(
        axes.Axis("x", start, *limits, is_size or is_whole, is_size), target, 0.05, axes.SearchPoints(simulate)
    )


def positive(function):
    def checked(value):
        if value <= 0:
            raise fault("must be positive")
        return function(value)

    return checked


@pytest.mark.parametrize(
    ("mean_of_z", "start", "truth", "options"),
    [
        (lambda n: 0.25 * n**0.5, 100, (Z_80 / 0.25) ** 2, {"is_size": True}),
        (lambda n: 0.01 * n**0.5, 100, (Z_80 / 0.01) ** 2, {"is_size": True}),
        (lambda n: -0.8 * n**0.5, 5000, (Z_80 / 0.8) ** 2, {"is_size": True}),
        (lambda n: 0.1 * n**0.5, 100, (42.8631) ** 2, {"is_size": True, "target": 0.99}),
        (lambda effect: 5 * effect, 0, Z_80 / 5, {}),
        (lambda effect: 5000 * effect, -3, -Z_80 / 5000, {}),
        (lambda effect: effect, Z_80, Z_80, {}),
        (positive(lambda ratio: 30 * math.log(ratio)), 3, math.exp(Z_80 / 30), {}),
        (positive(lambda ratio: 5 * math.log(ratio)), 0.8, math.exp(-Z_80 / 5), {}),
        (positive(lambda sd: 1 / sd), 20, 1 / Z_80, {}),
        (positive(lambda clusters: 1.2 * clusters**0.5), 40, (Z_80 / 1.2) ** 2, {"is_whole": True}),
    ],
)
def test_the_interval_holds_the_true_value_about_as_often_as_it_says(mean_of_z, start, truth, options):
    solutions = [solved(mean_of_z, start, seed, **options) for seed in range(60)]
    truth = math.ceil(truth) if options else truth
    assert sum(one.lower <= truth <= one.upper for one in solutions) >= stats.binom.ppf(1e-4, 60, 0.95)
    for one in solutions:
        assert one.is_precise and abs(one.value - truth) <= 0.12 * abs(truth) + bool(options)


@pytest.mark.parametrize(
    ("mean_of_z", "options", "message"),
    [
        (lambda n: 0, {"is_size": True}, "cannot be reached with `x` from 100 to 1,000,000"),
        (lambda n: 2.2 * (n / (n + 50)) ** 0.5, {"is_size": True}, "cannot be reached"),
        (lambda n: 10, {"is_size": True}, "is above 0.8 for each `x` from 2 to 100"),
        (lambda irrelevant: 1, {}, "cannot be reached"),
    ],
)
def test_a_power_that_no_value_gives(mean_of_z, options, message):
    for seed in range(20):
        with pytest.raises(simdag_cli.SimdagError, match=message):
            solved(mean_of_z, 100, seed, **options)


def test_a_t_test_needs_about_128_people(folder):
    write(
        "t.py",
        """
        def t(data):
            y, treated = data.Y.values, data.A.values == "b"
            treated, others = y[treated], y[~treated]
            pooled = (len(treated) * treated.var() + len(others) * others.var()) / (len(y) - 2)
            se = (pooled / len(treated) + pooled / len(others)) ** 0.5
            return {"estimate": treated.mean() - others.mean(), "se": se, "df": len(y) - 2}
        """,
    )
    write(
        "spec.yaml",
        """
        nodes:
          - {name: A, type: assign, labels: [a, b]}
          - {name: Y, type: gaussian, formula: 0.5*Ab, error: 1}
        analysis: {methods: {t: {python: "t.py:t"}}}
        """,
    )
    outcome = simdag("power", "spec.yaml", "--method", "t", "--seed", 1, "--json", "--jobs", 1, "--allow-plugins")
    answer = json.loads(outcome.out)
    assert answer["lower"] <= 128 <= answer["upper"] <= 1.12 * answer["lower"]
    assert abs(answer["power"] - 0.8) < answer["power_se"] < 0.0125


def test_each_scenario_is_solved_and_its_own_value_is_overruled():
    answers = model(Z_TEST).power(z_test, all_scenarios=True, precision=0.15, seed=1, jobs=1)
    assert [one.scenario for one in answers] == ["mu=0.25,n=50", "mu=0.5,n=50"]
    assert [one.value for one in answers] == pytest.approx([(Z_80 / 0.25) ** 2, (Z_80 / 0.5) ** 2], rel=0.3)
    answer = model(Z_TEST).power(z_test, vary="mu", scenario="mu=0.25", precision=0.1, seed=1, jobs=1)
    assert answer.value == pytest.approx(Z_80 / 50**0.5, rel=0.2)


def test_a_param_that_counts_stays_whole_and_a_failure_is_no_rejection():
    def test(data):
        if data.X[0] < -1.5:
            raise ValueError("low")
        return {"estimate": 1, "p": float(data.G.max() < 6)}

    with pytest.warns(simdag_cli.SimdagWarning, match="count as not rejecting"):
        answer = model(Z_TEST).power(test, vary="groups", n=200, precision=0.1, seed=1, jobs=1)
    assert (answer.value, answer.lower, answer.upper) == (7, 7, 7)
    assert abs(answer.power - stats.norm.cdf(1.75)) < 4.5 * answer.power_se


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": 80}, "between 0.05 and 1"),
        ({"vary": "nu"}, "neither `n` nor a param"),
        ({"vary": "mu"}, "number of people is not set"),
        ({"min": 50, "max": 20}, "nothing to search"),
        ({"method": lambda data: 1.0}, "gives no test"),
        ({"method": lambda data: {"estimand": ["a", "b"], "estimate": 1, "se": 1}}, "returns several estimands"),
        ({"estimand": "a"}, "returns no estimand `a`"),
    ],
)
def test_bad_questions(options, message):
    with pytest.raises(simdag_cli.SpecError, match=message):
        model(Z_TEST).power(**{"method": z_test, "seed": 1, "jobs": 1, **options})
