"""What the commands print fits a terminal of 80 columns, and no number is broken over two lines."""

import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, simdag

from simdag_cli.cli.preview import preview
from simdag_cli.describe.text_tables import TextTable, for_terminal, wrapped_lines

NUMBER = re.compile(r"\d+(?:\.\d+)?")
WIDE = """
params: {the_intercept_of_the_outcome: -1, effect_of_the_treatment: 0.123456, share_of_those_treated: 0.54321}
nodes:
  - {name: treatment_as_assigned, type: rbernoulli, p: share_of_those_treated}
  - {name: Y, type: binomial, formula: the_intercept_of_the_outcome + effect_of_the_treatment * treatment_as_assigned}
  - {name: Z, type: gaussian, formula: 5 * effect_of_the_treatment * treatment_as_assigned, error: 1}
scenarios: {grid: {effect_of_the_treatment: [0.123456, 0.654321], share_of_those_treated: [0.54321]}}
calibrate:
  - {param: the_intercept_of_the_outcome, target: mean(Y) + 0 * mean(treatment_as_assigned + 0.000125), value: 0.3}
analysis: {methods: {crude: {model: gaussian, formula: Z ~ treatment_as_assigned, term: treatment_as_assigned}}}
"""
ARMS = ["--do", "treatment_as_assigned=1", "--vs", "treatment_as_assigned=0"]


@pytest.mark.parametrize(
    "words",
    [
        ["effect", "--of", "mean(Y)", *ARMS, "--n", 2000],
        ["calibrate", "--n", 2000],
        ["power", "--precision", 0.6, "--jobs", 1],
    ],
    ids=lambda words: words[0],
)
def test_answers_fit(folder, words):
    (folder / "wide.yaml").write_text(WIDE)
    outcome = simdag(words[0], "wide.yaml", *words[1:], "--all-scenarios", "--seed", 123456789012345)
    assert outcome.code == 0, outcome.err
    note = outcome.err.split("\n\n")[-1]  # what follows the warnings
    assert max(map(len, (outcome.out + note).splitlines())) <= 80
    assert {"0.123456", "0.654321", "0.54321"} <= set(NUMBER.findall(outcome.out))
    assert "123456789012345" in note


@pytest.mark.parametrize("name", ["covid.yaml", "cookbook/sir_epidemic.yaml", "cookbook/time_varying_confounding.yaml"])
def test_explain_fits_and_still_shows_yaml(name):
    text = simdag("explain", ROOT / "specs" / name).out
    assert max(map(len, text.splitlines())) <= 80
    shown = text.removeprefix("Resolved spec").partition("Order of evaluation")[0]
    assert yaml.safe_load(shown) == yaml.safe_load(simdag("explain", ROOT / "specs" / name, "--resolved").out)


def test_the_preview_fits_and_leaves_out_whole_columns(folder):
    nodes = [{"name": f"a_long_name_{index}", "type": "identity", "formula": -1234.5} for index in range(9)]
    (folder / "spec.yaml").write_text(yaml.safe_dump({"nodes": nodes}))
    assert simdag("run", "spec.yaml", "--n", 3, "--out", "data.parquet").code == 0
    head, *rows = preview(folder / "data.parquet", 80).splitlines()
    assert len(head) <= 80
    assert head.endswith("5 more")
    assert [row.split() for row in rows] == [["-1234.5"] * 4] * 3


@given(
    st.lists(st.sampled_from(["a", "name", "=", ",", " ", " 1,000 ", "x0.12345x", "(-7.5e-08)"])), st.integers(9, 30)
)
def test_wrapping_loses_nothing_and_keeps_numbers_whole(parts, width):
    text = "".join(parts)
    lines = wrapped_lines(text, width)
    assert all(len(line) <= width for line in lines)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    for number in ("1,000", "0.12345", "-7.5e-08"):
        assert "\n".join(lines).count(number) == text.count(number)


def test_labels_wrap_before_figures_move_to_a_second_table():
    table = TextTable(["scenario", "a", "b"], [["effect=0.25," * 6 + "n=1000", "0.123 ± 0.004", "0.456 ± 0.004"]])
    head, first, second = for_terminal(table).splitlines()
    assert head.split() == ["scenario", "a", "b"]
    assert first.startswith("effect=0.25," * 4 + "  ")
    assert second == "effect=0.25," * 2 + "n=1000"
