"""Fitting a spec that writes only some people."""

import pytest
from authoring.fit_support import refit


@pytest.mark.parametrize(("key", "value"), [("where", "X > 0"), ("sample", "{cases: X > 1, controls: 1}")])
def test_a_spec_that_would_choose_twice_draws_a_warning(folder, key, value):
    truth = f"nodes: [{{name: X, type: rnorm}}]\nrun: {{n: 200}}\noutput: {{{key}: {value}}}"
    spec, _, warnings = refit(folder, truth)
    assert key in spec["output"]
    assert f"as if the table held everyone, and `{key}` then chooses" in warnings
