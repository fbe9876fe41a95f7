import pytest
from support import model, program

from simdag_cli.describe.checks.na_reads import absent_values


def spec(formula):
    return f"""
    nodes: [{{name: Sex, type: rbernoulli}}]
    td_nodes:
      - {{name: E, type: time_to_event, prob: 0.2, event_duration: 2}}
      - {{name: Y, type: identity, formula: "{formula}"}}
      - {{name: X, type: rnorm}}
    """


def warnings(text):
    return [found.message for found in absent_values(program(text).plan)]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2 * E_time_since_last", "`E_time_since_last` is NA until the first onset of `E`"),
        ("ifelse(E_time_since_last < 5, 1, 0)", "`E_time_since_last` is NA until"),
        ("ifelse(Sex, E_time, 0)", "`E_time` is NA until"),
        ("ifelse(E, 0, E_time_since_last)", "`E_time_since_last` is NA until"),
        ("Sex & E_time_since_last < 5", "`E_time_since_last` is NA until"),
        ("ifelse(E_event_count > 0, E_time, 0)", "`E_time` is NA whenever `E` can begin again"),
        ("ifelse(t > 5, 0, X)", "`X` does not exist yet at step 1"),
        ("ifelse(t > 1, lag(X, 3), 0)", "`X` does not exist yet at step 3"),
        ("ifelse(is.na(X), X, 0)", "`X` does not exist yet at step 1"),
        ("coalesce(E_time, E_time_since_last)", "`E_time_since_last` is NA until"),
        ("ifelse(E, E_time_since_last, 0)", None),
        ("ifelse(E, t - E_time, 0)", None),
        ("ifelse(E_event_count > 0, E_time_since_last, 0)", None),
        ("ifelse(E_time_since_last < 5, 1, 0, na = 0)", None),
        ("E & E_time_since_last < 5", None),
        ("!is.na(E_time_since_last) & E_time_since_last < 5", None),
        ("case_when(E_time_since_last < 5, 1, 0)", None),
        ("coalesce(E_time, 0) + coalesce(X, 0)", None),
        ("ifelse(t > 1, X, 0) + ifelse(t > 3, lag(X, 3), 0)", None),
        ("E_time %in% c(1, 2)", None),
    ],
)
def test_it_warns_exactly_where_a_run_gives_na(formula, expected):
    found = warnings(spec(formula))
    assert [expected in message for message in found] == [True] * bool(expected)
    assert bool(model(spec(formula)).table(n=200, max_t=10, seed=1)["Y"].null_count) == bool(expected)


def test_an_event_node_would_stop_the_run():
    text = "td_nodes: [{name: Y, type: next_time, rate: 0.1 + Y_time_since_last, event_duration: 1}]"
    assert warnings(text) == ["`Y_time_since_last` is NA until the first onset of `Y`, which stops the run"]


def test_a_case_of_a_mixture_guards_its_node():
    text = """
    td_nodes:
      - {name: E, type: time_to_event, prob: 0.2}
      - {name: Y, type: mixture, default: 0, cases: [{when: WHEN, node: {type: rnorm, mean: E_time_since_last}}]}
    """
    assert warnings(text.replace("WHEN", "E_event_count > 0")) == []
    assert len(warnings(text.replace("WHEN", "E_event_count == 0"))) == 1
    mended = text.replace("WHEN", "true").replace("}}]}", "}}, {when: is.na(Y), node: {type: rnorm}}]}")
    assert warnings(mended) == []


@pytest.mark.parametrize(
    ("nodes", "chance", "is_warned"),
    [("[]", "0.1", True), ("[]", "0.1 * A", False), ("[{name: B, type: rconstant, constant: false}]", "0.1", False)],
)
def test_reading_an_event_further_down_warns_unless_it_is_feedback_or_has_a_start(nodes, chance, is_warned):
    text = f"""
    nodes: {nodes}
    td_nodes:
      - {{name: A, type: time_to_event, prob: 0.1 + 0.1 * B}}
      - {{name: B, type: time_to_event, prob: {chance}}}
    """
    assert warnings(text) == ["`B` does not exist yet when `A` is updated, so it reads the step before"] * is_warned
