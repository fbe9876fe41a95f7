import numpy as np
import pytest
from node_support import assert_follows, assert_shares, column, spec
from scipy import stats
from support import assert_mean, error_of, model, simulate

from simdag_cli.nodes.registry import ALIASES

# Each node, and its law given the covariate U.
LAWS = {
    "rnorm, mean: U, sd: 2*U": lambda u: stats.norm(u, 2 * u),
    "rnorm": lambda u: stats.norm(),
    "runif, min: -U, max: 3": lambda u: stats.uniform(-u, 3 + u),
    "rlnorm, meanlog: U, sdlog: 0.5": lambda u: stats.lognorm(0.5, scale=np.exp(u)),
    "rexp, rate: 3*U": lambda u: stats.expon(scale=1 / (3 * u)),
    "rgamma, shape: U, rate: 2": lambda u: stats.gamma(u, scale=0.5),
    "rgamma, shape: 2, scale: 3*U": lambda u: stats.gamma(2, scale=3 * u),
    "rbeta, shape1: U, shape2: 3": lambda u: stats.beta(u, 3),
    "rweibull, shape: 2*U, scale: 3": lambda u: stats.weibull_min(2 * u, scale=3),
    "rlogis, location: 1, scale: U": lambda u: stats.logistic(1, u),
    "rcauchy, location: U, scale: 2": lambda u: stats.cauchy(u, 2),
    "rt, df: 2*U": lambda u: stats.t(2 * u),
    "rchisq, df: 3*U": lambda u: stats.chi2(3 * u),
}
COUNTS = {
    "rpois, lambda: 4*U": lambda u: stats.poisson(4 * u),
    "rpois, lambda: 1e9": lambda u: stats.poisson(1e9),
    "rbinom, size: ceiling(10*U), prob: U/2": lambda u: stats.binom(np.ceil(10 * u), u / 2),
    "rnbinom, size: 2.5, prob: U/2": lambda u: stats.nbinom(2.5, u / 2),
    "rnbinom, size: U, mu: 40": lambda u: stats.nbinom(u, u / (u + 40)),
    "rgeom, prob: U/4": lambda u: stats.geom(u / 4, loc=-1),
}


@pytest.mark.parametrize("node", LAWS)
def test_continuous_laws_whole_and_truncated(node):
    frame = simulate(spec(node), n=5000)
    law = LAWS[node](frame.U)
    assert_follows(law.cdf(frame.Y))
    y = column(node + ", lower: 0.3*U, upper: 0.9", n=5000)
    low, high = law.cdf(0.3 * frame.U), law.cdf(0.9)
    assert_follows((law.cdf(y) - low) / (high - low))


@pytest.mark.parametrize("node", COUNTS)
def test_counts(node):
    frame = simulate(spec(node), n=5000)
    law, y = COUNTS[node](frame.U), frame.Y.to_numpy(float)
    assert frame.Y.dtype.kind == "i"
    assert_follows(law.cdf(y), law.cdf(y - 1))


def test_edges():
    assert (column("rpois, lambda: 1e-9") == 0).all()
    assert_follows(stats.truncnorm(40, np.inf).cdf(column("rnorm, lower: 40")))
    assert_mean(column("rgamma, shape: 0.01") < 1e-50, stats.gamma(0.01).cdf(1e-50))
    assert (column("rnorm, mean: 3, sd: 0") == 3).all()
    assert (column("rexp, rate: 0") == np.inf).all()


@pytest.mark.parametrize("alias", ALIASES)
def test_an_alias_draws_what_its_type_does(alias):
    fields = {
        "rgamma": ", shape: 2",
        "rweibull": ", shape: 2",
        "rbeta": ", shape1: 1, shape2: 2",
        "rt": ", df: 2",
        "rchisq": ", df: 2",
        "rgeom": ", prob: 0.2",
        "rsample": ", x: [1, 2, 3, 4, 5]",
        "rcategorical": ", categories: 3",
        "rconstant": ", constant: 3",
    }.get(ALIASES[alias], "")
    assert column(alias + fields, n=5).equals(column(ALIASES[alias] + fields, n=5))


@pytest.mark.parametrize("probs", [[0.1, 0.2, 0.4, 0.2, 0.1], [0.33333] * 3])
def test_probabilities_may_be_rounded(probs):
    assert_shares(column(f"rcategorical, probs: {probs}"), dict(enumerate(probs)))


def test_categories():
    assert_shares(column("rcategorical, weights: [1, 0, 3], labels: [a, b, c]"), {"a": 0.25, "c": 0.75})
    assert_shares(column("rcategorical, categories: 4"), dict.fromkeys(range(4), 0.25))
    assert_shares(column("rbernoulli, p: 0.2, output: numeric"), {0: 0.8, 1: 0.2})
    assert list(column("rcategorical, categories: 2, labels: [a, b], reference: b").cat.categories) == ["b", "a"]


def test_sampling_with_replacement():
    assert_shares(column("rsample, x: [a, b, a], replace: true"), {"a": 2 / 3, "b": 1 / 3})
    assert_shares(column("rsample, x: [0.5, 7], prob: [1, 4], replace: true"), {0.5: 0.2, 7: 0.8})
    assert column("rsample, x: [true, false], replace: true").dtype.kind == "b"


def test_sampling_without_replacement_is_successive_weighted_draws():
    assert sorted(column("rsample, x: [1, 1, 2, 5]", n=4)) == [1, 1, 2, 5]
    compiled = model("nodes: [{name: Y, type: rsample, x: [1, 2, 3, 4], prob: [6, 3, 1, 0]}]")
    pairs = np.array([compiled.table(n=2, seed=seed)["Y"].to_pylist() for seed in range(400)])
    assert_mean(pairs[:, 0] == 1, 0.6)
    assert_mean(pairs[:, 1] == 1, 0.3 * 6 / 7 + 0.1 * 6 / 9)
    assert (pairs[:, 0] != pairs[:, 1]).all() and (pairs != 4).all()


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ("rnorm, sd: -1", "`sd` of `Y` is -1, but must be finite and at least 0"),
        ("rnorm, sd: -U", "for person 1 at baseline, but must be finite and at least 0"),
        ("runif, min: 2", "`max` minus `min` of `Y` is -1"),
        ("runif, min: U + 1", "`max` minus `min` of `Y` is -"),
        ("rgamma, shape: 1, rate: 1, scale: 1", "give `rate` or `scale`, not both"),
        ("rexp, upper: -1", "`Y` has no chance of lying between -Inf and -1"),
        ("rnorm, lower: 2, upper: U", "for person 1 at baseline"),
        ("rpois, lambda: Inf", "`lambda` of `Y` is Inf, but must be between 0 and 1e15"),
        ("rbernoulli, lower: 1", "unknown key `lower`"),
        ("rbinom, size: 2.5, prob: 0.5", "must be a whole number"),
        ("rnbinom, size: 1", "give `prob` or `mu`"),
        ("rnbinom, size: 1, prob: 0*U", "`prob` of `Y` is 0 for person 1"),
        ("rgeom, prob: 0", "`prob` of `Y` is 0"),
        ("rcategorical, probs: [0.3, 0.3, 0.3]", "use `weights`"),
        ("rsample, x: [1, 2]", "only 2 values to hand out to 20 people"),
        ("rsample, x: [1, 2], prob: [1]", "`x` has 2 values but `prob` has 1"),
        ("rsample, x: [1, 2], prob: [1, U]", "must be the same for everyone"),
    ],
)
def test_faults(node, message):
    assert message in error_of(spec(node))
