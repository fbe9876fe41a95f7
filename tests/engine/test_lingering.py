"""Those who have left may stay in the arrays for some steps. Nothing may show that."""

import pytest
from support import error_of, model

SPEC = """
    nodes: [{name: X, type: rnorm}]
    td_nodes:
      - {name: X, type: gaussian, formula: 0.5*X, error: '%s'}
      - {name: Z, type: identity, formula: '%s'}
      - {name: Y, type: time_to_event, prob: expit(X - 4.5), event_duration: 2}
    run: {n: 400, max_t: 60, remove_if: Y_event}
    output: {shape: final}
"""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("error", "formula"),
    [("1", "X"), ("1 - 2*Y_event_count", "X"), ("1", "log(1 - 2*Y_event_count)"), ("1", "X - mean(X)")],
    ids=["plain", "a fault after leaving", "a warning after leaving", "an aggregate"],
)
@pytest.mark.parametrize("output", [{}, {"shape": "start_stop", "drop": ["X", "Z"]}, {"shape": "long"}])
def test_those_who_have_left_leave_no_trace(error, formula, output):
    loaded = model(SPEC % (error, formula))
    assert loaded.table(seed=1, **output).equals(loaded.table(seed=1, engine="step", **output))


def test_a_fault_names_someone_who_is_still_followed():
    spec = SPEC % ("1 - 2*(t == 9)", "X")
    assert error_of(spec, n=400) == error_of(spec, n=400, engine="step")
    assert "at step 9" in error_of(spec, n=400)
