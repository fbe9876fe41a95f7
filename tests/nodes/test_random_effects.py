import numpy as np
import pytest
from node_support import assert_follows, spec
from scipy import special, stats
from support import assert_mean, error_of, simulate

# People 1 and 2 form the first pair, and so on; x is 0, then 1, within each. Two pairs make a quartet.
DESIGN = """
nodes:
  - {name: x, type: identity, formula: (.id - 1) %% 2}
  - {name: pair, type: identity, formula: (.id - 1) %/% 2}
  - {name: half, type: identity, formula: pair %% 2}
  - {name: quartet, type: identity, formula: pair %/% 2}
"""


def effects(terms, var_corr, width=2, n=20_000):
    node = f"  - {{name: Y, type: gaussian, formula: '{terms}', error: 0, var_corr: {var_corr}}}"
    return simulate(DESIGN + node, n=n).Y.to_numpy().reshape(-1, width)


def assert_covariances(columns, matrix):
    for (i, j), covariance in np.ndenumerate(matrix):
        assert_mean(columns[i] * columns[j], covariance)


def test_an_intercept_is_normal_with_the_given_variance():
    y = effects("3 + (1|pair)", 4)
    assert (y[:, 0] == y[:, 1]).all()
    assert_follows(stats.norm(3, 2).cdf(y[:, 0]))


@pytest.mark.parametrize(
    ("terms", "var_corr", "matrix"),
    [
        ("(x|pair)", [[2, -0.6], [-0.6, 0.5]], [[2, -0.6], [-0.6, 0.5]]),
        ("(1 + x|pair)", [[[1, 2], [2, 4]]], [[1, 2], [2, 4]]),
        ("(x||pair)", [2, 0.5], [[2, 0], [0, 0.5]]),
        ("(1|pair) + (0 + x|pair)", [2, 0.5], [[2, 0], [0, 0.5]]),
        ("(x - 1|pair)", 3, [[0, 0], [0, 3]]),
        ("(1|pair) + (1|pair)", [1, 1], [[2, 0], [0, 0]]),
    ],
)
def test_slopes_recover_their_covariance_matrix(terms, var_corr, matrix):
    y = effects(terms, var_corr)
    assert_covariances([y[:, 0], y[:, 1] - y[:, 0]], matrix)


def test_nested_and_crossed_groups():
    same_pair, same_x = np.kron(np.eye(2), np.ones((2, 2))), np.kron(np.ones((2, 2)), np.eye(2))
    assert_covariances(effects("(1|quartet/half)", [2, 0.5], 4).T, 2 + 0.5 * same_pair)
    assert_covariances(effects("(1|quartet:half) + (1|quartet:x)", [2, 0.5], 4).T, 2 * same_pair + 0.5 * same_x)


@pytest.mark.parametrize(
    ("node", "mean"),
    [
        ("binomial, link: probit, formula: 1 + (1|.id), var_corr: 3", stats.norm.cdf(0.5)),
        ("poisson, formula: (1|.id), var_corr: 0.5", np.exp(0.25)),
        ("negative_binomial, theta: 3, formula: (1|.id), var_corr: 0.5", np.exp(0.25)),
        ("zeroinfl, formula_count: (1|.id), formula_zero: 1, var_corr_count: 0.5", special.expit(1) * np.exp(0.25)),
        (
            "zeroinfl, formula_count: (1|.id), formula_zero: (1|.id), var_corr_count: 0.5, var_corr_zero: 9",
            np.exp(0.25) / 2,
        ),
    ],
)
def test_each_family(node, mean):
    assert_mean(simulate(spec(node), n=20_000).Y, mean)


def test_a_subject_effect_holds_over_time():
    frame = simulate(
        spec("gaussian, formula: (t|.id), error: 0, var_corr: [[1, 0], [0, 2]]", over_time=True), n=3000, max_t=3
    )
    y = frame.Y.to_numpy().reshape(-1, 3)
    np.testing.assert_allclose(y[:, 2] - y[:, 1], y[:, 1] - y[:, 0], atol=1e-12)
    assert_mean((y[:, 1] - y[:, 0]) ** 2, 2)


def by_group(group, n):
    text = f"""
    nodes:
      - {{name: g, type: {group}}}
      - {{name: Y, type: gaussian, formula: (1|g), error: 0, var_corr: 1}}
    """
    frame = simulate(text, n=n)
    assert (frame.Y.isna() == frame.g.isna()).all()
    return set(frame.dropna().itertuples(index=False))


def test_an_effect_follows_the_value_of_its_group():
    assert by_group("rcategorical, categories: 2, labels: [a, b]", 50) == by_group("rsample, x: [b, a]", 2)
    whole = by_group("identity, formula: .id %% 3", 50)
    assert whole == by_group("identity, formula: 'ifelse(.id > 3, NA, 3.0 - .id)'", 5)
    assert len({effect for _, effect in by_group("identity, formula: (.id %% 8 - 4) / 4", 50)}) == 8


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("formula: (1|G)", "the random term `(1|G)` needs `var_corr`"),
        ("formula: (B|Ghigh)", "write a logical or as `I(A | B)`"),
        ("formula: X, var_corr: 1", "`var_corr` has no effect without a random term"),
        ("formula: (1|G/B), var_corr: 1", "the terms are (1|G), (1|G:B)"),
        ("formula: (X|G), var_corr: 1", "`(1 + X|G)` needs a 2 by 2 covariance matrix"),
        ("formula: (1|G), var_corr: {G: 1}", "`(1|G)` needs one variance"),
        ("formula: (1|G), var_corr: -1", "`var_corr` of `Y` is -1"),
        ("formula: (1|G), var_corr: U", "must be the same for everyone"),
        ("formula: (X|G), var_corr: [[1, 2], [2, 1]]", "not positive semi-definite"),
        ("formula: (X|G), var_corr: [[0, 0.1], [0.1, 1]]", "not positive semi-definite"),
        ("formula: (X|G), var_corr: [[1, 0.2], [0.3, 1]]", "must be symmetric"),
        ("formula: X - (1|G), var_corr: 1", "cannot be subtracted"),
        ("formula: (0|G), var_corr: 1", "neither an intercept nor a slope"),
        ("formula: (1|X > 0), var_corr: 1", "the groups of a random term are a variable"),
        ("formula: (1|H), var_corr: 1", "unknown name `H`"),
        ("formula: 2*(1|B)", "a random term such as `1|B` cannot stand here"),
    ],
)
def test_faults(fields, message):
    assert message in error_of(spec(f"poisson, {fields}"))


@pytest.mark.parametrize("term", ["(1|B)", "(1 + X|G)", "(0 + X||B)"])
@pytest.mark.parametrize(
    "node",
    ["cox, lambda: 1, gamma: 1, formula: TERM", "multinomial, formulas: [0, TERM]", "identity, formula: TERM"],
)
def test_a_random_term_is_never_taken_for_an_or(node, term):
    assert "a random term such as" in error_of(spec(node.replace("TERM", f"1 + {term}"), over_time=True), max_t=1)


def test_an_or_may_begin_with_one_minus_a_variable():
    frame = simulate(spec("identity, formula: 1 - B | Ghigh"), n=50)
    assert ((~frame.B | (frame.G == "high")) == frame.Y).all()
