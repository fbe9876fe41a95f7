from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from simdag_cli.numerics.distributions import continuous as laws

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

PAIRS = [
    (laws.Normal(1.0, 2.0), stats.norm(1, 2)),
    (laws.Uniform(-1.0, 3.0), stats.uniform(-1, 4)),
    (laws.LogNormal(0.5, 0.7), stats.lognorm(0.7, scale=np.exp(0.5))),
    (laws.Exponential(4.0), stats.expon(scale=0.25)),
    (laws.Gamma(2.5, 3.0), stats.gamma(2.5, scale=3)),
    (laws.Gamma(0.01, 3.0), stats.gamma(0.01, scale=3)),
    (laws.Beta(0.5, 3.0), stats.beta(0.5, 3)),
    (laws.Weibull(1.5, 2.0), stats.weibull_min(1.5, scale=2)),
    (laws.Logistic(1.0, 2.0), stats.logistic(1, 2)),
    (laws.Cauchy(1.0, 2.0), stats.cauchy(1, 2)),
    (laws.StudentT(3.5), stats.t(3.5)),
    (laws.StudentT(np.inf), stats.norm()),
    (laws.ChiSquared(3.0), stats.chi2(3)),
    (laws.LogLogistic(3.0, 2.0), stats.fisk(3, scale=2)),
]
LAWS = [law for law, _ in PAIRS]
U = np.linspace(0.002, 0.998, 60)
U.flags.writeable = False


def every_method(law, u):
    return np.array(
        [law.quantile(u), law.log_cdf(u), law.log_sf(u), law.from_log_cdf(np.log(u)), law.from_log_sf(np.log(u))]
    )


@pytest.mark.parametrize(("law", "reference"), PAIRS, ids=[repr(law) for law in LAWS])
def test_matches_scipy(law, reference):
    x = reference.ppf(U)
    expected = [x, reference.logcdf(U), reference.logsf(U), x, reference.isf(U)]
    assert_allclose(every_method(law, U), expected, rtol=1e-9)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_outside_the_support(law):
    ends = np.array([-np.inf, np.inf, np.nan])
    assert_array_equal(law.log_cdf(ends), [-np.inf, 0, np.nan])
    assert_array_equal(law.log_sf(ends), [0, -np.inf, np.nan])
    assert_array_equal(law.from_log_sf(np.array([0, -np.inf, np.nan])), law.quantile(np.array([0, 1, np.nan])))


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_each_person_has_their_own_parameters_and_nan_stays_nan(law):
    for name, value in vars(law).items():
        values = value * np.array([1, 1.1, np.nan, 0.9])
        values.flags.writeable = False
        u = np.array([0.3, 1e-30, 1e-30, 0.9])
        together = every_method(replace(law, **{name: values}), u)
        assert np.isnan(together[:, 2]).all()
        for person in (0, 1, 3):
            alone = every_method(replace(law, **{name: values[[person]]}), u[[person]])
            assert_array_equal(together[:, [person]], alone)


@pytest.mark.parametrize(
    "law",
    [*LAWS, laws.Gamma(1e9, 1.0), laws.Beta(2.0, 1e9), laws.Beta(1e4, 2e4), laws.StudentT(0.05), laws.StudentT(1e6)],
    ids=repr,
)
def test_inverts_cumulative_hazards_of_any_size(law):
    logp = -np.array([1e-300, 1e-100, 1e-17, 1e-6, 0.5, 1, 14, 39, 41, 450, 470, 800, 1e4, 1e20, 1e300])
    for inverse, forward in ((law.from_log_cdf, law.log_cdf), (law.from_log_sf, law.log_sf)):
        x = inverse(logp)
        slack = np.nan_to_num(np.abs(x) * 1e-11, posinf=0) + 1e-307
        around = forward(np.nextafter(x - slack, -np.inf)), forward(np.nextafter(x + slack, np.inf))
        assert (np.minimum(*around) <= logp * (1 - 1e-11)).all()
        assert (np.maximum(*around) >= logp * (1 + 1e-11)).all()


@pytest.mark.parametrize(
    ("method", "x", "expected"),
    [
        (laws.Gamma(2.0, 1.0).log_sf, 2000.0, np.log(2001) - 2000),
        (laws.Gamma(2.0, 1.0).log_cdf, 1e-200, 2 * np.log(1e-200) - np.log(2)),
        (laws.ChiSquared(1.0).log_sf, 1600.0, np.log(2) + special.log_ndtr(-40)),
        (laws.Beta(3.0, 1.0).log_cdf, 1e-200, 3 * np.log(1e-200)),
        (laws.Beta(2.0, 5000.0).log_sf, 0.5, 5000 * np.log(0.5) + np.log(2501)),
        (laws.Beta(2.0, 1e9).log_sf, 3e-9, 1e9 * np.log1p(-3e-9) + np.log(4)),
        (laws.StudentT(1.0).log_sf, 1e250, -np.log(np.pi * 1e250)),
        (laws.StudentT(2.0).log_cdf, -1e200, -2 * np.log(1e200) - np.log(2)),
        (laws.Cauchy(0.0, 1.0).log_cdf, 1e250, -1 / (np.pi * 1e250)),
        (laws.Weibull(5.0, 1.0).log_cdf, 1e-100, 5 * np.log(1e-100)),
        (laws.Weibull(2.0, 3.0).from_log_sf, -1e300, 3e150),
        (laws.Exponential(2.0).from_log_sf, -1e-300, 5e-301),
        (laws.LogLogistic(100.0, 1.0).from_log_sf, -2000.0, np.exp(20)),
        (laws.Normal(0.0, 1.0).from_log_sf, -5e299, 1e150),
        (laws.Uniform(-1.0, 0.0).from_log_sf, -500.0, -np.exp(-500)),
        (laws.Gamma(0.01, 1.0).quantile, 0.1, (0.1 * special.gamma(1.01)) ** 100),
    ],
)
def test_far_tails_match_closed_forms(method, x, expected):
    assert_allclose(method(x), expected, rtol=1e-12)


@pytest.mark.parametrize("distance", [4.1, 6, 40])
def test_lower_tail_of_a_large_gamma_shape_matches_a_poisson_sum(distance):
    shape = 1e8
    x = shape - distance * 1e4
    log_first_term = stats.norm.logpdf(0, scale=1e4) - 1 / (12 * shape) + shape * np.log1p((x - shape) / shape)
    terms = np.cumprod(x / (shape + np.arange(1, 100_000)))
    assert_allclose(laws.Gamma(shape, 1.0).log_cdf(x), log_first_term + (shape - x) + np.log1p(terms.sum()), rtol=1e-10)


@pytest.mark.parametrize(
    ("law", "point"),
    [
        (laws.Normal(2.0, 0.0), 2),
        (laws.Uniform(2.0, 2.0), 2),
        (laws.LogNormal(0.0, 0.0), 1),
        (laws.Exponential(0.0), np.inf),
        (laws.Exponential(np.inf), 0),
        (laws.Gamma(0.0, 1.0), 0),
        (laws.Gamma(2.0, 0.0), 0),
        (laws.Gamma(2.0, np.inf), np.inf),
        (laws.Beta(0.0, 1.0), 0),
        (laws.Beta(1.0, 0.0), 1),
        (laws.Beta(np.inf, np.inf), 0.5),
        (laws.Weibull(2.0, 0.0), 0),
        (laws.Logistic(2.0, 0.0), 2),
        (laws.Cauchy(2.0, 0.0), 2),
        (laws.ChiSquared(0.0), 0),
    ],
    ids=repr,
)
def test_degenerate_parameters_give_one_point(law, point):
    assert_array_equal(law.quantile(U), point)
    assert_array_equal(law.from_log_sf(np.array([-1e-300, -1e300])), point)
    around = np.array([np.nextafter(point, -np.inf), point])
    assert_array_equal(law.log_cdf(around), [-np.inf, 0])
    assert_array_equal(law.log_sf(around), [0, -np.inf])


def test_two_beta_shapes_of_zero_are_a_fair_coin():
    assert_array_equal(laws.Beta(0.0, 0.0).quantile(U), U > 0.5)
