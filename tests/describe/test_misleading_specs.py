"""Specs that do what the manual says, but not what their author is likely to think."""

import re
import warnings

import pytest
from support import model, simdag

from simdag_cli import SimdagWarning


def warnings_of(text, **options):
    with warnings.catch_warnings(record=True, action="always", category=SimdagWarning) as caught:
        model(text).table(seed=1, **options)
    return "\n".join(str(warning.message) for warning in caught)


def printed(command, text, folder):
    (folder / "spec.yaml").write_text(text)
    outcome = simdag(command, folder / "spec.yaml")
    assert outcome.code == 0, outcome.err
    return outcome.out + outcome.err


GROUPED = "{type: gaussian, formula: (1|g), var_corr: 1, error: 0}"


@pytest.mark.parametrize(
    ("fields", "effects"),
    [
        (f"type: mixture, cases: [{{when: A, node: {GROUPED}}}, {{when: not A, node: {GROUPED}}}]", 2),
        (f"type: conditional_distr, parents: [A], distr: {{TRUE: {GROUPED}, FALSE: {GROUPED}}}", 1),
    ],
)
def test_there_is_one_symbol_for_each_effect_that_a_group_has(fields, effects):
    both = model(
        f"nodes: [{{name: g, type: rconstant, constant: 1}}, {{name: A, type: rbernoulli}}, {{name: Y, {fields}}}]"
    )
    assert both.simulate(n=50, seed=1).Y.nunique() == effects
    assert len(set(re.findall(r"b_\d", both.equations()))) == effects


def outcome_first(prob="ifelse(X, 0.3, 0.1)", between=""):
    return f"""
nodes: [{{name: X, type: rbernoulli}}]
td_nodes: [{between} {{name: Y, type: time_to_event, prob: "{prob}"}}, {{name: X, type: rbernoulli}}]
run: {{n: 20, max_t: 5}}
"""


ROWS = {"shape": "start_stop", "target_event": "Y", "overlap": True}
LATE = "`Y` depends on `X` as it was a step earlier than the rows show it"


def test_a_covariate_that_the_rows_show_a_step_late(tmp_path):
    assert LATE in warnings_of(outcome_first(), **ROWS)
    assert LATE in printed("check", f"{outcome_first()}output: {ROWS}", tmp_path)
    hidden = outcome_first("risk", "{name: risk, type: identity, formula: 0.1 + 0.2 * X, latent: true},")
    assert "move `X` above `risk`" in warnings_of(hidden, **ROWS)


def test_a_delay_that_is_meant_or_not_shown_passes_in_silence():
    meant = outcome_first("ifelse(lag(X), 0.3, 0.1)")
    assert not warnings_of(meant, **ROWS)
    assert model(meant).table(seed=1).equals(model(outcome_first()).table(seed=1))
    assert not warnings_of(f"{outcome_first()}output: {{drop: [X]}}", **ROWS)
    assert not warnings_of(outcome_first("0.1 + 0.1 * Y"), **ROWS)


def with_age(fields):
    return f"nodes: [{{name: age, type: rnorm, mean: 50, sd: 4}}, {{name: Y, {fields}}}]"


@pytest.mark.parametrize(
    ("fields", "n", "said"),
    [
        ("type: binomial, formula: 0.17 * age", 10_000, r"`Y` is TRUE for all but \d of 10,000 people"),
        ("type: binomial, formula: 0.17 * age", 200_000, r"TRUE for all but \d\d of 200,000"),
        ("type: binomial, formula: -0.16 * age, labels: [dead, alive]", 10_000, r"alive.? for all but \d of"),
        ("type: binomial, formula: -0.16 * age, output: numeric", 10_000, r"is 0 for all but \d of"),
        ("type: cox, formula: 0.042 * age, lambda: 1, gamma: 1, max_time: 1", 10_000, "`Y_status` is 1 for all but"),
        ("type: cox, lambda: 1e-9, gamma: 1, max_time: 1", 1000, "`Y_status` is 0 for all 1,000"),
    ],
)
def test_an_outcome_that_is_nearly_constant(fields, n, said):
    assert re.search(f"(?s){said}.*centring", warnings_of(with_age(fields), n=n))


@pytest.mark.parametrize(
    ("fields", "n"),
    [
        ("type: rbernoulli, p: 0.0005", 10_000),
        ("type: binomial, formula: -0.16 * age", 200_000),
        ("type: binomial, formula: 0.1 * age", 10_000),
        ("type: cox, lambda: 1, gamma: 1, max_time: 1000", 1000),
    ],
)
def test_a_rare_outcome_and_full_follow_up_pass_in_silence(fields, n):
    assert not warnings_of(with_age(fields), n=n)


@pytest.mark.parametrize("command", ["summary", "explain"])
def test_a_sum_is_said_to_run_over_people(command, tmp_path):
    text = "td_nodes: [{name: A, type: rbernoulli}, {name: S, type: identity, formula: %s}]\nrun: {n: 5, max_t: 2}"
    assert "over people" in printed(command, text % "sum(A)", tmp_path)
    assert "over people" not in printed(command, text % "abs(A)", tmp_path)


@pytest.mark.parametrize("name", ["X1:X5", "X1:5", "x_1 - x_10", "X1..X5", "X1, X2, X3"])
def test_a_name_that_looks_like_several(name):
    text = f'nodes: [{{name: "{name}", type: rnorm}}]'
    assert f"`{name}` is the name of one node" in warnings_of(text, n=2)


@pytest.mark.parametrize("name", ["age18-25", "A1:B2", "CD4:CD8 ratio", "dose 1:2", "X1"])
def test_other_odd_names_pass_in_silence(name):
    assert not warnings_of(f'nodes: [{{name: "{name}", type: rnorm}}]', n=2)


def test_python_hears_the_warnings_of_the_compiler_at_each_run():
    loaded = model('nodes: [{name: "X1:X5", type: rnorm}]')
    for _ in range(2):
        with pytest.warns(SimdagWarning, match="the name of one node") as heard:
            loaded.simulate(n=2, seed=1)
        assert len(heard) == 1
