"""What the tests of node types share."""

import numpy as np
from scipy import stats
from support import assert_mean, simulate

COVARIATES = """
nodes:
  - {name: U, type: runif, min: 0.5, max: 1.5}
  - {name: X, type: rnorm}
  - {name: B, type: rbernoulli}
  - {name: G, type: rcategorical, probs: [0.5, 0.3, 0.2], labels: [low, mid, high]}
"""


def spec(node, *, over_time=False):
    """The covariates and a node Y, which is written from its type on: `rnorm, sd: 2`."""
    return COVARIATES + "td_nodes:\n" * over_time + f"  - {{name: Y, type: {node}}}\n"


def column(node, n=5000):
    return simulate(spec(node), n=n).Y


def assert_follows(cdf, cdf_below=None):
    """Values of each draw's own distribution function are uniform, once a discrete law's jumps are filled in."""
    cdf = np.asarray(cdf, float)
    if cdf_below is not None:
        cdf = cdf_below + np.random.default_rng(0).random(len(cdf)) * (cdf - cdf_below)
    assert stats.kstest(cdf, "uniform").pvalue > 1e-5


def assert_shares(values, shares):
    assert set(values) == set(shares)
    for value, share in shares.items():
        assert_mean(values == value, share)
