"""Other ways to write a field give the same data as the usual one."""

import pandas as pd
import pytest
from node_support import spec
from support import error_of, simulate


@pytest.mark.parametrize(
    ("other", "usual"),
    [
        (
            "rcategorical, probs: 'c(U/2, 1 - U/2)', labels: 'c(\"a\", b)'",
            "rcategorical, probs: [U/2, 1 - U/2], labels: [a, b]",
        ),
        ("rsample, x: 'c(-1, 2.5)', replace: true", "rsample, x: [-1, 2.5], replace: true"),
        ("poisson, parents: 'c(\"U\", B)', betas: 'c(pmin(1, 2), -1)'", "poisson, parents: [U, B], betas: [1, -1]"),
        ("polr, cutpoints: 'c(-1, 1)'", "polr, cutpoints: [-1, 1]"),
        ("assign, ratio: 'c(2, 1)', block_size: 'c(3, 6)'", "assign, ratio: [2, 1], block_size: [3, 6]"),
        ("poisson, formula: (U||G), var_corr: 'c(1, 2)'", "poisson, formula: (U||G), var_corr: [1, 2]"),
        ("cox, surv_dist: exponential, lambda: 2, gamma: 1", "cox, surv_dist: exponential, lambda: 2"),
        ("rcategorical, probs: [0.5, 0.5], labels: [false, true]", "rbernoulli"),
        (
            "conditional_distr, parents: B, distr: {TRUE: {type: assign, labels: [a, b]}}, default_val: b",
            "conditional_distr, parents: B, distr: {TRUE: {type: assign, labels: [a, b]}}, default_val: \"'b'\"",
        ),
    ],
)
def test_the_same_data(other, usual):
    pd.testing.assert_frame_equal(simulate(spec(other), n=50), simulate(spec(usual), n=50))


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ("rcategorical, probs: 'c(0.5, 0.5'", "`c(0.5, 0.5` is not a whole list; write it as [a, b]"),
        ("rcategorical, probs: 'c(0.5, Q)'", "unknown name `Q`"),
        ("rcategorical, probs: 'c()'", "expected at least 1"),
        ("aalen, formula: 1, cens_dist: rpois", "choose from `rnorm`"),
    ],
)
def test_faults(node, message):
    assert message in error_of(spec(node), n=5)


def test_a_long_item_of_c_is_kept_whole():
    third = " + ".join(["1/60"] * 20)
    short, long = (simulate(spec(f"rcategorical, probs: 'c(2/3, {item})'"), n=200) for item in ("1/3", third))
    assert long.equals(short)
