"""Interventions from flags and from Python, and what they must leave alone."""

import pandas as pd
import pytest
from study.studies import assert_same, refused, run
from support import model

SPEC = """
nodes:
  - {name: L, type: rnorm}
  - {name: Z, type: binomial, formula: L}
  - {name: C, type: rcategorical, probs: [0.5, 0.3, 0.2], labels: [low, mid, high]}
td_nodes:
  - {name: other, type: rnorm}
  - {name: dose, type: poisson, formula: L}
  - {name: A, type: time_to_event, prob: 0.05, event_duration: 2}
  - {name: Y, type: time_to_event, formula: -3 + Z + Chigh + 0.3*dose + 2*A}
interventions:
  treated: {Z: 1}
run: {n: 400, max_t: 4, seed: 1}
"""


@pytest.mark.parametrize(
    ("node", "setting"),
    [
        ("Z", True),
        ("Z", "L > 0"),
        ("Z", {"type": "rbernoulli", "p": 0.1}),
        ("C", "high"),
        ("dose", 0),
        ("dose", "ifelse(L > 0, 1, 0)"),
        ("dose", {"type": "poisson", "formula": "L + 0.5"}),
        ("A", False),
        ("A", "L > 1"),
        ("A", {"type": "time_to_event", "prob": 0.3, "event_duration": 2}),
    ],
    ids=str,
)
def test_only_descendants_change_and_only_for_people_whose_value_does(node, setting):
    observed, changed = model(SPEC).simulate(), model(SPEC).do(**{node: setting}).simulate()
    assert observed.dtypes.equals(changed.dtypes)
    assert_same(changed.drop(columns=[node, "Y"]), observed.drop(columns=[node, "Y"]))
    untouched = (changed[node] == observed[node]).groupby(observed[".id"]).transform("all")
    assert_same(changed[untouched], observed[untouched])
    assert (changed.Y != observed.Y).any()


def test_flags_and_python_agree(folder):
    (folder / "spec.yaml").write_text(SPEC)
    run("--intervention", "treated", "--do", "C=high", "--do", "A=L > 1")
    assert_same("spec.parquet", model(SPEC).do(Z=1, C="high").simulate(do={"A": "L > 1"}))
    assert list(pd.read_parquet("spec.parquet").C.cat.categories) == ["low", "mid", "high"]


def test_faults_name_the_flag(folder):
    (folder / "spec.yaml").write_text(SPEC)
    message = refused("--intervention", "treatd", "--do", "Q=1")
    assert "--> --intervention\n   = did you mean `treated`?" in message
    assert "`Q` is not a node\n  --> --do" in message
