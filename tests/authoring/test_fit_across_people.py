"""Fitting a spec that writes only some people, or whose nodes read more than a person's own row."""

import pytest
from authoring.fit_support import assert_recovered, refit

from simdag_cli import SpecError


@pytest.mark.parametrize(("key", "value"), [("where", "X > 0"), ("sample", "{cases: X > 1, controls: 1}")])
def test_a_spec_that_would_choose_twice_draws_a_warning(folder, key, value):
    truth = f"nodes: [{{name: X, type: rnorm}}]\nrun: {{n: 200}}\noutput: {{{key}: {value}}}"
    spec, _, warnings = refit(folder, truth)
    assert key in spec["output"]
    assert f"as if the table held everyone, and `{key}` then chooses" in warnings


def test_the_number_of_people_is_no_coefficient(folder):
    truth = """
td_nodes:
  - {name: A, type: rnorm}
  - {name: Y, type: gaussian, formula: 1 + 2*rank(A)/count(), error: 0.1}
run: {n: 200, max_t: 6, remove_if: A > 1}
"""
    _, nodes, _ = refit(folder, truth)
    assert "count()" in nodes["Y"]["formula"]
    assert_recovered(folder, Y=[1, 2, 0.1])


@pytest.mark.parametrize("term", ["history(sum(A))", "noise(A)"])
def test_what_the_rows_do_not_hold_is_refused_by_name(folder, term):
    nodes = f"[{{name: A, type: rnorm}}, {{name: Y, type: gaussian, formula: {term}, error: 1}}]"
    with pytest.raises(SpecError, match=r"a node that reads `\w+\(\)` cannot be fitted"):
        refit(folder, f"td_nodes: {nodes}\nrun: {{n: 20, max_t: 3}}")
