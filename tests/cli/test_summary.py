import pytest
from support import ROOT, SPECS, simdag

import simdag_cli

COVID = ROOT / "specs" / "covid.yaml"


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
def test_every_spec(path):
    plan = simdag_cli.load(path, allow_plugins=True)._program.plan
    for format in ("text", "markdown"):
        outcome = simdag("summary", path, "--format", format, "--allow-plugins")
        assert (outcome.code, outcome.err) == (0, "")
        assert all(node.name in outcome.out for node in (*plan.nodes, *plan.td_nodes))


def test_flags_and_a_file(folder):
    assert simdag("summary", COVID, "--set", "RR_A=2", "--do", "A=TRUE", "--out", "model.txt") == (0, "", "")
    text = (folder / "model.txt").read_text()
    assert "RR_A = 2\n" in text
    assert "A_event[t] = TRUE\n" in text


def test_the_spec_is_never_replaced(folder):
    (folder / "spec.yaml").write_text(COVID.read_text())
    outcome = simdag("summary", "spec.yaml", "--out", "./spec.yaml")
    assert (outcome.code, (folder / "spec.yaml").read_text()) == (2, COVID.read_text())
    assert "would replace the input" in outcome.err
