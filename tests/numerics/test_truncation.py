import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from simdag_cli.numerics.distributions import continuous as laws
from simdag_cli.numerics.distributions.truncation import lacks_mass, truncated_quantile

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

U = np.linspace(0.001, 0.999, 50)
STANDARD = laws.Normal(0.0, 1.0)


@pytest.mark.parametrize("bounds", [(-1, 2), (0, np.inf), (40, np.inf), (-np.inf, -40), (50, 50.01), (-np.inf, np.inf)])
def test_normal_matches_scipy(bounds):
    assert_allclose(truncated_quantile(STANDARD, U, *bounds), stats.truncnorm.ppf(U, *bounds), rtol=1e-11)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (laws.Gamma(0.01, 1.0), stats.gamma(0.01)),
        (laws.Beta(2.0, 3.0), stats.beta(2, 3)),
        (laws.StudentT(3.0), stats.t(3)),
        (laws.Weibull(2.0, 1.0), stats.weibull_min(2)),
        (laws.Uniform(0.0, 0.5), stats.uniform(0, 0.5)),
    ],
)
def test_other_laws_match_their_conditional_distribution(law, reference):
    start, end = reference.cdf([0.2, 0.9])
    assert_allclose((reference.cdf(truncated_quantile(law, U, 0.2, 0.9)) - start) / (end - start), U, rtol=1e-9)


def test_gamma_far_above_its_mean():
    x = truncated_quantile(laws.Gamma(2.0, 1.0), U, 1000, np.inf)
    assert_allclose((1 + x) / 1001 * np.exp(1000 - x), 1 - U, rtol=1e-11)


@pytest.mark.parametrize(("lower", "upper"), [(0, 1e-20), (-1e-12, 1e-12), (1e-9, 2e-9), (0, 1e-7)])
def test_a_narrow_interval_is_uniform(lower, upper):
    assert_allclose((truncated_quantile(STANDARD, U, lower, upper) - lower) / (upper - lower), U, atol=1e-7)


def test_extreme_uniforms_stay_within_each_persons_bounds():
    lower = np.linspace(-60, 60, 500)
    upper = lower + np.geomspace(1e-13, 10, 500)[::-1]
    for u in (2.0**-53, 1 - 2.0**-53):
        x = truncated_quantile(STANDARD, np.full(500, u), lower, upper)
        assert ((lower <= x) & (x <= upper)).all()


def test_a_person_does_not_depend_on_the_others():
    mean = np.linspace(-50, 50, U.size)
    together = truncated_quantile(laws.Normal(mean, 1.0), U, 0.0, 3.0)
    alone = [truncated_quantile(laws.Normal(mean[[i]], 1.0), U[[i]], 0.0, 3.0)[0] for i in range(U.size)]
    assert_array_equal(together, alone)


@pytest.mark.parametrize(
    ("law", "lower", "upper", "empty", "x"),
    [
        (STANDARD, 2, 1, True, np.nan),
        (STANDARD, 1, 1, True, np.nan),
        (STANDARD, np.nan, 1, False, np.nan),
        (laws.Normal(np.nan, 1.0), 0, 1, False, np.nan),
        (laws.Gamma(2.0, 1.0), -3, 0, True, np.nan),
        (laws.Uniform(0.0, 1.0), 1, 2, True, np.nan),
        (laws.Normal(1.0, 0.0), 1, 2, False, 1),
        (laws.Normal(1.0, 0.0), 1, 1, False, 1),
        (laws.Normal(1.0, 0.0), 2, 3, True, np.nan),
        (laws.Exponential(0.0), 1, np.inf, False, np.inf),
        (laws.Exponential(0.0), 1, 5, True, np.nan),
    ],
)
def test_intervals_without_mass_are_reported(law, lower, upper, empty, x):
    assert_array_equal(lacks_mass(law, lower, upper), empty)
    assert_array_equal(truncated_quantile(law, U, lower, upper), x)
