"""The `p`, `q` and `d` functions, and the special functions, against SciPy and at their edges."""

import math
import warnings

import numpy as np
import pytest
from scipy import special, stats
from support import error_of, program, simulate

import simdag_cli

CONTINUOUS = {
    "norm(#, 1, 2": stats.norm(1, 2),
    "unif(#, max = 3": stats.uniform(0, 3),
    "lnorm(#, sdlog = 0.5": stats.lognorm(0.5),
    "exp(#, 2": stats.expon(scale=0.5),
    "gamma(#, 2.5, 2": stats.gamma(2.5, scale=0.5),
    "gamma(#, scale = 2, shape = 0.5": stats.gamma(0.5, scale=2),
    "beta(#, 2, 0.7": stats.beta(2, 0.7),
    "weibull(#, 1.5": stats.weibull_min(1.5),
    "logis(#, 1, 2": stats.logistic(1, 2),
    "cauchy(#, scale = 2": stats.cauchy(0, 2),
    "t(#, 4": stats.t(4),
    "chisq(#, df = 3": stats.chi2(3),
}
COUNTS = {
    "pois(#, lambda = 3.3": stats.poisson(3.3),
    "binom(#, 12, 0.3": stats.binom(12, 0.3),
    "nbinom(#, 2.5, 0.4": stats.nbinom(2.5, 0.4),
    "nbinom(#, 2, mu = 3": stats.nbinom(2, 0.4),
    "geom(#, 0.23": stats.geom(0.23, loc=-1),
}
IDS = np.arange(1, 21)


def values_of(*formulas, n=20):
    nodes = [{"name": f"v{index}", "type": "identity", "formula": one} for index, one in enumerate(formulas)]
    return simdag_cli.load({"nodes": nodes}).simulate(n=n, seed=1).to_numpy(float).T


@pytest.mark.parametrize("call", CONTINUOUS | COUNTS)
def test_each_function_agrees_with_scipy(call):
    is_count, law = call in COUNTS, (CONTINUOUS | COUNTS)[call]
    x, p = (IDS - 3) / (2 if is_count else 7.5), IDS / 21
    at_x, at_p = call.replace("#", f"(.id - 3) / {2 if is_count else 7.5}"), call.replace("#", ".id / 21")
    at_log_p, inside = call.replace("#", "log(.id / 21)"), x != 0
    expected = {
        f"p{at_x})": law.cdf(x),
        f"p{at_x}, lower.tail = FALSE, log.p = TRUE)": law.logsf(x),
        f"q{at_p})": law.ppf(p),
        f"q{at_p}, lower.tail = FALSE)": law.isf(p),
        f"q{at_log_p}, log.p = TRUE)": law.ppf(p),
    }
    *found, density, log_density = values_of(*expected, f"d{at_x})", f"d{at_x}, log = TRUE)")
    np.testing.assert_allclose(found, list(expected.values()), rtol=1e-10, atol=1e-14)
    wanted = (law.pmf(x) if is_count else law.pdf(x))[inside]
    np.testing.assert_allclose([density[inside], np.exp(log_density[inside])], [wanted, wanted], rtol=1e-11)


@pytest.mark.parametrize("call", COUNTS)
@pytest.mark.parametrize("options", ["", ", lower.tail = FALSE", ", log.p = TRUE"])
def test_a_count_comes_back_from_its_own_probability(call, options):
    there = f"p{call.replace('#', '.id - 1')}{options})"
    assert values_of(f"q{call.replace('#', there)}{options})", n=13).tolist() == [list(range(13))]


def test_edge_values():
    expected = {
        "qgamma(0, 2)": 0,
        "qgamma(1, 2)": math.inf,
        "qt(0, 3)": -math.inf,
        "qbinom(1, 7, 0.2)": 7,
        "qbinom(0.5, 1, 0.5)": 0,
        "qpois(1, 0)": 0,
        "ppois(-0.5, 2)": 0,
        "dpois(0, 0)": 1,
        "dbinom(3, 3, 1)": 1,
        "dgamma(0, 1, 2)": 2,
        "dgamma(0, 0.5)": math.inf,
        "dnorm(1, 1, 0)": math.inf,
        "pnorm(40, lower.tail = FALSE, log.p = TRUE)": special.log_ndtr(-40),
        "dpois(1e12, 1e12)": 1 / math.sqrt(2e12 * math.pi),
        "plogis(x = 0) + qlogis(p = 0.5)": 0.5,
        "choose(50, 25)": math.comb(50, 25),
        "choose(-3, 3)": -10,
        "choose(0.5, 2)": -0.125,
        "choose(3, 5) + choose(3, -1)": 0,
        "gamma(5) + lgamma(1)": 24,
        "tan(1) + 2 * atan(1)": math.tan(1) + math.pi / 2,
        "sinh(1) + 2 * cosh(1) + 4 * tanh(1)": math.sinh(1) + 2 * math.cosh(1) + 4 * math.tanh(1),
    }
    np.testing.assert_allclose(values_of(*expected, n=1)[:, 0], list(expected.values()), rtol=1e-12)


@pytest.mark.parametrize("formula", ["pgamma(1, -.id)", "qexp(1 + .id)", "dbinom(1, .id + 0.5, 0.5)", "gamma(-.id)"])
def test_a_value_out_of_range_gives_na_and_a_warning(formula):
    with pytest.warns(simdag_cli.SimdagWarning, match="is undefined"):
        assert np.isnan(values_of(formula)).all()


@pytest.mark.parametrize(
    ("formula", "complaint"),
    [
        ("pt(1, 3, 0.5)", "`pt` has no non-central form"),
        ("pgamma(1, 2, rate = 1, scale = 1)", "either `rate` or `scale`, not both"),
        ("qnbinom(0.5, 2)", "`qnbinom` needs `prob` or `mu`"),
        ("pexp(1, lower.tail = .id > 1)", "`lower.tail` must be the same for everyone"),
        ("dnorm(1, 0, 1, 2)", "`log` must be TRUE or FALSE"),
    ],
)
def test_bad_calls(formula, complaint):
    assert complaint in error_of(f"nodes: [{{name: X, type: identity, formula: '{formula}'}}]", n=1)


@pytest.mark.parametrize("bump", ["dnorm(t, 70.3, 0.001)", "dlogis(t, 70.3, 0.001)", "dweibull(t, 2, 10)"])
def test_a_density_as_a_hazard_adds_up_to_one(bump):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        frame = simulate(f"nodes: [{{name: T, type: cox, basehaz: '{bump}', max_time: 100}}]", n=300)
    u = simulate("nodes: [{name: T, type: runif}]", n=300)["T"]
    assert (frame["T_status"] == (u < 1 - math.exp(-1))).all()


def test_a_density_with_an_edge_is_not_taken_for_smooth():
    plan = program("td_nodes: [{name: Y, type: next_time, rate: 'dunif(t, 1, 2)'}]")
    assert any("dunif" in found.message for found in plan.warnings)
