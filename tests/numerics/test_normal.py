import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from simdag_cli.numerics.distributions.normal import normal_quantile


def test_matches_scipy_from_the_centre_to_the_smallest_float():
    rng = np.random.default_rng(1)
    u = np.concatenate([rng.random(50_000), 10 ** -rng.uniform(0, 323, 5000), 1 - 10 ** -rng.uniform(0, 15.9, 5000)])
    assert_allclose(normal_quantile(u), special.ndtri(u), rtol=2e-15)


def test_ends_and_nan():
    with np.errstate(all="ignore"):
        assert_array_equal(normal_quantile(np.array([0, 0.5, 1, np.nan])), [-np.inf, 0, np.inf, np.nan])


def test_is_antisymmetric_keeps_the_shape_and_leaves_its_argument_alone():
    u = np.random.default_rng(2).random((40, 50)).T
    u.flags.writeable = False
    z = normal_quantile(u)
    assert_array_equal(z, -normal_quantile(1 - u))
    assert_array_equal(z[3], normal_quantile(u[3]))
