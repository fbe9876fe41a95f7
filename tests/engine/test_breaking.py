"""`break_if` beside visits and beside `remove_if`."""

import pytest
from support import program, simulate

VISITS = """
td_nodes:
  - {name: L, type: identity, formula: t}
  - {name: Y, type: next_time, rate: 0.5}
"""


@pytest.mark.parametrize("output", ["{}", "{shape: final, follow_up: true}", "{shape: long, times: [1, 2, 3]}"])
def test_a_visit_ends_the_replicate_as_it_would_end_each_person(output):
    broken, removed = (
        simulate(f"{VISITS}output: {output}\nrun: {{{ending}}}", n=20, max_t=5)
        for ending in ("break_if: mean(L) >= 3", "remove_if: L >= 3")
    )
    assert broken.equals(removed)


@pytest.mark.parametrize("kind", ["next_time, rate", "time_to_event, prob"])
@pytest.mark.parametrize(
    ("remove_if", "break_if", "warns"),
    [
        ("Y", "sum(Y) >= 10", True),
        ("Y | t > 5", "sum(Y_event_count) >= 10", True),
        ("Y", "count() < 10", False),
        ("Y & t > 5", "sum(Y) >= 10", False),
    ],
)
def test_counting_events_that_remove_their_people_draws_a_warning(kind, remove_if, break_if, warns):
    spec = f"td_nodes: [{{name: Y, type: {kind}: 0.1}}]\nrun: {{remove_if: {remove_if}, break_if: {break_if}}}"
    assert any("removed earlier for `Y`" in one.message for one in program(spec).warnings) == warns
