"""`lower` and `upper` on counts, `rtexp`, and the chances of a `multinomial`."""

import numpy as np
import pytest
from scipy import special, stats
from support import assert_mean, error_of, simulate

LAWS = {
    "type: rpois, lambda: 3": stats.poisson(3),
    "type: rpois, lambda: 1 + 2 * (.id > 0)": stats.poisson(3),
    "type: rbinom, size: 90, prob: 0.2": stats.binom(90, 0.2),
    "type: rnbinom, size: 2.5, prob: 0.4": stats.nbinom(2.5, 0.4),
    "type: rnbinom, size: Inf, mu: 50": stats.poisson(50),
    "type: rgeom, prob: 0.3": stats.geom(0.3, loc=-1),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("lower", "upper"), [(1, 4), (1.5, 6.5), (-3, 2), (2, 2), (80, 85), (1, "Inf")])
def test_a_truncated_count_is_the_quantile_of_the_conditional_law(law, lower, upper):
    u = simulate("nodes: [{name: X, type: runif}]", n=400)["X"]
    drawn = simulate(f"nodes: [{{name: X, {law}, lower: {lower}, upper: {upper}}}]", n=400)["X"]
    counts = np.arange(max(np.ceil(lower), 0), np.floor(min(float(upper), 300)) + 1)
    cumulative = np.cumsum(special.softmax(LAWS[law].logpmf(counts)))
    assert (drawn == counts[np.searchsorted(cumulative, u)]).all()


def test_bounds_may_differ_by_person_and_be_na():
    frame = simulate("nodes: [{name: X, type: rpois, lambda: 2, lower: 'ifelse(.id == 1, NA, 10 * .id)'}]", n=50)
    assert frame["X"].isna().tolist() == [True] + [False] * 49
    assert (frame["X"][1:] - 10 * np.arange(2, 51)).between(0, 4).all()


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ("type: rpois, lambda: 3, lower: 1.2, upper: 1.8", "between 1.2 and 1.8"),
        ("type: rpois, lambda: 0, lower: 1", "between 1 and Inf"),
        ("type: rgeom, prob: 0.5, upper: -1", "between -Inf and -1"),
        ("type: rbinom, size: 3, prob: 0.5, lower: .id", "between 4 and Inf for person 4"),
    ],
)
def test_bounds_without_a_count_between_them_are_an_error(fields, complaint):
    assert f"`X` has no chance of lying {complaint}" in error_of(f"nodes: [{{name: X, {fields}}}]", n=9)


def test_rtexp_is_rexp_with_a_lower_bound():
    drawn = simulate("nodes: [{name: X, type: rtexp, rate: 2, l: 5}]", n=5000)
    assert drawn.equals(simulate("nodes: [{name: X, type: rexp, rate: 2, lower: 5}]", n=5000))
    assert_mean(drawn["X"], 5.5)


def test_a_multinomial_can_give_its_chances():
    frame = simulate(
        """
        nodes:
          - {name: after, type: identity, formula: P_high}
          - {name: x, type: rnorm, sd: 500}
          - {name: P, type: multinomial, formulas: [0, x, 1 - x], labels: [low, "<5", high], return_prob: true}
        """,
        n=200,
    )
    expected = special.softmax(np.array([0 * frame["x"], frame["x"], 1 - frame["x"]]), axis=0).T
    np.testing.assert_allclose(frame[["P_low", "P_<5", "P_high"]], expected, rtol=1e-12, atol=1e-300)
    assert frame["after"].equals(frame["P_high"])


def test_the_chances_of_a_multinomial_check_its_other_fields():
    node = "nodes: [{{name: P, type: multinomial, formulas: [0, 1], return_prob: true, {}}}]"
    assert "`reference` has no effect with `return_prob`" in error_of(node.format("reference: 1"), n=1)
    assert "labels" in error_of(node.format("labels: [a, b, c]"), n=1)
