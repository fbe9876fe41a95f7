"""An allocation ratio for each stratum."""

import pandas as pd
import pytest

import simdag_cli

STRATA = [
    {"name": "S", "type": "identity", "formula": "ifelse(.id <= 50, 'mild', 'severe')"},
    {"name": "K", "type": "identity", "formula": ".id %% 3"},
]


def allocated(**fields):
    node = {"name": "A", "type": "assign", "strata": "S", **fields}
    return simdag_cli.load({"nodes": [*STRATA, node]}).simulate(n=100, seed=1)


@pytest.mark.parametrize("design", [{}, {"block_size": 10}, {"cluster": "ceiling(.id / 5)"}])
@pytest.mark.parametrize("ratio", [{"mild": "1:1", "severe": [1, 4]}, [1, "ifelse(S == 'mild', 1, 4)"]])
def test_each_stratum_gets_its_own_shares(ratio, design):
    assert allocated(ratio=ratio, **design).groupby("S", observed=True).A.sum().tolist() == [25, 40]


def test_one_stratums_ratio_leaves_the_others_arms_alone():
    pd.testing.assert_frame_equal(allocated(ratio={"mild": [2, 1], "severe": [1, 4]})[:50], allocated(ratio="2:1")[:50])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"ratio": {"mild": [1, 1]}}, "has no entry for `severe`"),
        ({"ratio": {"mild": [1, 1], "sever": [1, 4]}}, "did you mean `severe`"),
        ({"ratio": {"mild": [1, 1], "severe": [1, 4, 1]}}, "differ in their number of arms"),
        ({"ratio": {"mild": [1, 1], "severe": {"a": 1}}}, "expected a list"),
        ({"ratio": {"mild": [1, 1]}, "strata": []}, "needs `strata`"),
        ({"ratio": {"0": [1, 1], "1": [1, 2]}, "strata": "K"}, "no `ratio` in the stratum 2|no entry for `2`"),
        ({"ratio": [1, "K + 1"]}, "is not the same as for others in the stratum"),
        ({"ratio": [1, "K + 1"], "strata": []}, "can differ only between strata"),
        ({"ratio": [1, "K"], "strata": "K"}, "`ratio` of `A` is 0"),
        ({"ratio": {"mild": [1, 1], "severe": [1, 4]}, "block_size": 4}, "cannot be divided in the ratio 1:4"),
        ({"ratio": [1, "K + 1"], "strata": "K", "block_size": 4}, "in the ratio 1:2 in the stratum 1"),
    ],
)
def test_a_ratio_that_cannot_serve_is_refused(fields, message):
    with pytest.raises(simdag_cli.SpecError, match=message):
        allocated(**fields)
