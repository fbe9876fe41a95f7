import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from simdag_cli.numerics.distributions.count_estimates import _gamma_step
from simdag_cli.numerics.distributions.counts import (
    binomial_quantile,
    geometric_quantile,
    negative_binomial_quantile,
    poisson_quantile,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

N = 5000
RNG = np.random.default_rng(1)
U = RNG.random(N)
U.flags.writeable = False
EXTREMES = np.array([2.0**-53, 1e-12, 1e-7, 1 - 1e-7, 1 - 1e-12, 1 - 2.0**-53])


def spread(low, high):
    return 10 ** RNG.uniform(low, high, N)


def negative_binomial(size, mean):
    return stats.nbinom(size, size / (size + mean))


REFERENCES = {
    poisson_quantile: stats.poisson,
    binomial_quantile: stats.binom,
    negative_binomial_quantile: negative_binomial,
    geometric_quantile: lambda prob: stats.geom(prob, loc=-1),
}
CONSTANT = [
    *((poisson_quantile, (mean,)) for mean in (1e-9, 0.7, 16.0, 16.1, 1200.0)),
    *((binomial_quantile, given) for given in ((1.0, 0.3), (30.0, 0.9), (33.0, 0.5), (1000.0, 0.98), (1e5, 0.3))),
    *((negative_binomial_quantile, (size, mean)) for size in (0.01, 0.8, 5.0, 300.0) for mean in (2.0, 40.0, 1e5)),
    *((geometric_quantile, (prob,)) for prob in (1e-6, 0.3)),
]
PER_PERSON = [
    (poisson_quantile, (spread(-9, 9),)),
    (poisson_quantile, (spread(0, 3),)),
    (binomial_quantile, (np.floor(spread(0, 4)), RNG.random(N))),
    (binomial_quantile, (np.floor(spread(3, 8)), spread(-8, 0))),
    (binomial_quantile, (np.floor(spread(1, 6)), 1 - spread(-6, 0))),
    (negative_binomial_quantile, (spread(-2, 5), spread(-2, 6))),
    (geometric_quantile, (spread(-6, 0),)),
]


def assert_is_quantile(k, u, law):
    assert_array_equal(k, np.floor(k))
    assert np.where(u < 0.5, law.cdf(k) >= u, law.sf(k) <= 1 - u).all()
    assert np.where(u < 0.5, law.cdf(k - 1) < u, law.sf(k - 1) > 1 - u).all()


@pytest.mark.parametrize(("quantile", "parameters"), CONSTANT)
def test_constant_parameters_give_the_exact_quantile_by_every_route(quantile, parameters):
    u = np.concatenate([EXTREMES, U])
    k = quantile(u, *parameters)
    assert_is_quantile(k, u, REFERENCES[quantile](*parameters))
    assert_array_equal(k, quantile(u, *(np.full(u.size, parameter) for parameter in parameters)))
    assert_array_equal(k[:50], quantile(u[:50], *parameters))


@pytest.mark.parametrize(("quantile", "parameters"), PER_PERSON)
def test_per_person_parameters_give_the_exact_quantile_whatever_the_block(quantile, parameters):
    k = quantile(U, *parameters)
    assert_is_quantile(k, U, REFERENCES[quantile](*parameters))
    for part in (slice(0, 0), slice(7, 8), slice(100, 400)):
        assert_array_equal(k[part], quantile(U[part], *(parameter[part] for parameter in parameters)))


@pytest.mark.parametrize(("quantile", "parameters"), PER_PERSON)
def test_either_side_of_a_jump(quantile, parameters):
    k = quantile(U, *parameters)
    law = REFERENCES[quantile](*parameters)
    jump = law.cdf(k)
    clear = jump < 0.999
    step = np.minimum(1e-8 * jump, law.pmf(k) / 100)
    assert_array_equal(quantile(jump - step, *parameters)[clear], k[clear])
    assert_array_equal(quantile(np.where(clear, jump + step, 0.5), *parameters)[clear], k[clear] + 1)


def test_a_uniform_on_a_jump_takes_the_lower_count():
    assert_array_equal(binomial_quantile(np.array([1, 4, 7]) / 8, 3.0, 0.5), [0, 1, 2])
    assert_array_equal(geometric_quantile(np.array([0.5, 0.75]), 0.5), [0, 1])


def test_far_tails_of_a_poisson_mean_of_a_billion():
    # SciPy's own upper tail is wrong out here; at this mean, the normal law with one skewness term is not.
    z = special.ndtri(EXTREMES)
    assert_array_equal(poisson_quantile(EXTREMES, 1e9), np.floor(1e9 + np.sqrt(1e9) * z + (z * z + 2) / 6))


def test_huge_parameters_reach_their_limits():
    poisson = poisson_quantile(U, 30.0)
    assert_array_equal(binomial_quantile(U, 1e9, 3e-8), poisson)
    for size in (1e9, 1e18, 1e300, np.inf):
        assert_array_equal(negative_binomial_quantile(U, size, 30.0), poisson)
    assert_array_equal(negative_binomial_quantile(U, 1.0, 2.0**30 - 1), geometric_quantile(U, 2.0**-30))
    assert_is_quantile(binomial_quantile(U[:300], 1e9, 0.3), U[:300], stats.binom(10**9, 0.3))


@pytest.mark.parametrize("mean", [1e18, 1e300])
def test_counts_beyond_the_whole_floats(mean):
    z = special.ndtri(U)
    assert_allclose(poisson_quantile(U, mean), mean + np.sqrt(mean) * z, rtol=1e-15)
    assert_allclose(binomial_quantile(U, 2 * mean, 0.5), mean + np.sqrt(mean / 2) * z, rtol=1e-15)
    k = negative_binomial_quantile(U, 2.0, mean)
    assert_allclose(k, stats.gamma.ppf(U, 2) * mean / 2, rtol=1e-13)
    assert_array_equal(k[:50], negative_binomial_quantile(U[:50], 2.0, mean))


def test_a_whole_size_with_a_huge_mean_matches_the_closed_form():
    prob = 2 / (2 + 1e9)
    k = negative_binomial_quantile(U, 2.0, 1e9)
    before, after = (1 - np.exp(n * np.log1p(-prob)) * (1 + n * prob) for n in (k, k + 1))
    assert ((before < U) & (after >= U)).all()


@pytest.mark.parametrize(
    ("quantile", "parameters", "expected"),
    [
        (poisson_quantile, (0.0,), 0),
        (poisson_quantile, (np.inf,), np.inf),
        (binomial_quantile, (0.0, 0.4), 0),
        (binomial_quantile, (1e9, 0.0), 0),
        (binomial_quantile, (1e9, 1.0), 1e9),
        (negative_binomial_quantile, (2.0, 0.0), 0),
        (negative_binomial_quantile, (0.0, 2.0), 0),
        (negative_binomial_quantile, (np.inf, 0.0), 0),
        (geometric_quantile, (1.0,), 0),
        (geometric_quantile, (0.0,), np.inf),
    ],
)
def test_degenerate_parameters_and_nan(quantile, parameters, expected):
    assert_array_equal(quantile(np.concatenate([EXTREMES, U]), *parameters), expected)
    assert np.isnan(quantile(np.array([np.nan]), *parameters)).all()
    for position in range(len(parameters)):
        assert np.isnan(quantile(U, *parameters[:position], np.nan, *parameters[position + 1 :])).all()


def test_negative_binomial_with_a_size_for_each_person():
    rng = np.random.default_rng(8)
    u, size, mean = rng.random(30_000), 10 ** rng.uniform(-1.5, 3, 30_000), 10 ** rng.uniform(1, 6, 30_000)
    with np.errstate(all="ignore"):
        k = negative_binomial_quantile(u, size, mean)
    law = stats.nbinom(size, size / (size + mean))
    assert ((law.cdf(k - 1) < u) & (u <= law.cdf(k))).all()


@pytest.mark.parametrize("spread", [0.001, 0.03, 0.3])
def test_a_step_towards_the_gamma_quantile_stays_within_its_bound(spread):
    rng = np.random.default_rng(2)
    shape = 10 ** rng.uniform(-1.5, 3, N)
    exact = special.gammaincinv(shape, U)
    guess = exact * np.exp(spread * rng.standard_normal(N) / np.sqrt(shape + 1))
    found, bound = _gamma_step(guess, U, shape, special.gammaln(shape))
    assert (np.abs(found / exact - 1) <= bound + 1e-12).all()
    assert np.quantile(bound, 0.25, method="lower") < spread**5 + 1e-11
