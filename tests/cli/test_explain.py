import re
import shutil

import pytest
from support import HARD, SPECS, simdag

import simdag_cli

EVENT = "td_nodes: [{{name: Y, type: time_to_event, prob: '{}'}}]"


def explain(folder, text, *flags):
    (folder / "spec.yaml").write_text(text)
    outcome = simdag("explain", "spec.yaml", *flags)
    assert outcome.code == 0, outcome.err
    return outcome.out


@pytest.mark.parametrize("path", [*SPECS, *HARD], ids=lambda path: path.name)
def test_every_spec_and_its_resolved_form_give_the_same_data(path, folder):
    original = simdag_cli.load(path, allow_plugins=True)
    table = original.table(seed=1)
    outcome = simdag("explain", path, "--allow-plugins")
    assert (outcome.code, outcome.err) == (0, "")
    assert f" of {table.num_columns} columns" in outcome.out
    rows = int(re.search(r"([\d,]+) rows of", outcome.out)[1].replace(",", ""))
    assert rows == pytest.approx(table.num_rows, rel=0.5 if "Size: about" in outcome.out else 0)

    attachments = original._program.plan.source.attachments
    for name in (*attachments.tables, *attachments.plugins):
        shutil.copy(path.parent / name, folder / name)
    assert simdag("explain", path, "--allow-plugins", "--resolved", "--out", "resolved.yaml").code == 0
    resolved = simdag_cli.load("resolved.yaml", allow_plugins=True)
    assert resolved.table(seed=1).equals(table)
    assert resolved.equations() == original.equations()


def test_the_resolved_spec_has_defaults_that_apply_and_the_options(folder):
    text = """
params: {arm: "'a'", m: 1}
nodes: [{name: X, type: normal, mean: m}, {name: K, type: rconstant, constant: arm}]
td_nodes: [{name: Y, type: time_to_event, prob: 0.1}, {name: Z, type: time_to_event, formula: X}]
"""
    resolved = explain(folder, text, "--resolved", "--set", "arm=b", "--set", "m=2.5", "--n", "1e2", "--max-t", 7)
    assert "{name: X, type: rnorm, mean: m, sd: 1}" in resolved
    assert "prob: 0.1, event_duration: 1}" in resolved
    assert "link: logit" in resolved
    (folder / "resolved.yaml").write_text(resolved)
    expected = simdag_cli.load("spec.yaml").with_params(arm="b", m=2.5).table(n=100, max_t=7, seed=1)
    assert simdag_cli.load("resolved.yaml").table(seed=1).equals(expected)
    assert explain(folder, text, "--resolved", "--do", "X=1").startswith("# The intervention is not written")


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        (EVENT.format(0.01), ["--max-t", 730], "0.01 per step gives a cumulative incidence of 99.9% over 730 steps"),
        (EVENT.format(0.5), ["--max-t", 730], "incidence of >99.9% over"),
        (EVENT.format(1), ["--max-t", 3], "incidence of 100% over"),
        (EVENT.format(0), ["--max-t", 3], "incidence of 0% over"),
        (EVENT.format(0.01), [], "a median time to the first onset of 69"),
        (EVENT.format("ifelse(t > 1, 0.5, 0.1)"), ["--max-t", 2], "incidence of 19.0% to 75.0% over 2 steps"),
        ("td_nodes: [{name: Y, type: next_time, rate: 0.1}]", ["--max-t", 10], "incidence of 63.2% by t = 10"),
        (EVENT.format("ifelse(t > 5, 0.2, 0.1)"), [], "Steps are skipped"),
        (EVENT.format("0.1 + 0.001*t"), [], "Y: the chance drifts with time, and is summed from a table"),
        (EVENT.format("0.1 + 0.001*t"), ["--max-t", 9], "faster for fewer than 64 steps.\n    --> spec.yaml:1"),
        (EVENT.format("plogis(t/999 - .id)"), [], "along one curve that everyone shares"),
        (EVENT.format("0.1 * plogis(t/.id)"), [], "summed by a polynomial for each person"),
        (EVENT.format("floor(log(t))/.id/9"), [], "not skipped, since `floor(log(t))` changes over time in a way"),
        (EVENT.format("t/999 + lag(Y, 2)/9"), [], "looks back with `lag`"),
        (EVENT.format("0.1 + mean(Y)/2"), [], "simulated in one piece:\n    `mean(Y)` reads other people"),
        ("td_nodes: [{name: Y, type: next_time, rate: sqrt(t)}]", ["--max-t", 1], "Y: the rate is integrated"),
        ("td_nodes: [{name: Y, type: next_time, rate: 1 + (t > 2)}]", [], "Y: times are exact"),
        ("nodes: [{name: B, type: rnorm, mean: A}, {name: A, type: rnorm}]", [], "At t = 0: A, B"),
        ("td_nodes: [{name: X, type: rnorm}]", ["--n", "1e6", "--max-t", 100], "100,000,000 rows of 3 columns"),
        ("td_nodes: [{name: X, type: rnorm}]\noutput: {shape: wide}", ["--max-t", 99], "40 more columns, up to X_99"),
        (EVENT.format("0.1 + 1e-12*t"), ["--max-t", "1e8"], "Size: at most 100,000,000,000 rows"),
        ("td_nodes: [{name: [A, B, C], type: time_to_event, prob: 0.1}]", ["--max-t", 15_000], "Size: at most"),
        (EVENT.format("0.1*t"), ["--max-t", 20], "a trial run stopped: `prob` of `Y` is 1.1"),
    ],
)
def test_what_it_says(folder, text, flags, expected):
    assert expected in re.sub(r"\n {6,}", " ", explain(folder, text, *flags))  # with wrapped lines joined


def test_a_chance_that_varies_implies_no_incidence(folder):
    assert "incidence" not in explain(folder, EVENT.format("0.001*t"), "--max-t", 10)


@pytest.mark.parametrize("text", ["plain", "a\\\\b", "ab\\"])
def test_the_resolved_spec_keeps_the_text_of_a_param(folder, text):
    spec = "params: {p: \"'x'\"}\nnodes: [{name: C, type: rconstant, constant: p}]"
    (folder / "resolved.yaml").write_text(explain(folder, spec, "--resolved", "--set", f"p={text}"))
    assert simdag_cli.load("resolved.yaml").table(n=1, seed=1)["C"].to_pylist() == [text]
