"""A hint leads to what was meant."""

import pytest
from support import error_of


@pytest.mark.parametrize(
    ("nodes", "hint"),
    [
        ("nodes: [{name: Y, type: gaussian, formula: 0, sd: 1}]", "did you mean `error`?"),
        ("nodes: [{name: Y, type: rbernoulli, prob: 0.1}]", "did you mean `p`?"),
        ("nodes: [{name: Y, type: cox, formula: 0.1*t, lambda: 1, gamma: 1}]", "move it into `basehaz`"),
        ("td_nodes: [{name: Y, type: next_time, rate: 0.1*.time}]", "the current time is `t`"),
        ("nodes: [{name: age, type: rnorm}, {name: Y, type: binomial, formula: Y ~ 2*agee}]", "did you mean `age`?"),
    ],
)
def test_hint(nodes, hint):
    assert hint in error_of(nodes)
