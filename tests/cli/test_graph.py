import csv
import re

import pytest
from support import ROOT, SPECS, simdag
from written import with_few_copies, written_arrows, written_nodes

FEEDBACK = ROOT / "specs" / "covid_feedback.yaml"


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
def test_every_spec(path, tmp_path):
    path = with_few_copies(path, tmp_path)

    def printed(format):
        outcome = simdag("graph", path, "--format", format, "--allow-plugins")
        assert (outcome.code, outcome.err) == (0, "")
        return outcome.out

    names, arrows = {node.name for node in written_nodes(path)}, written_arrows(path)
    if path.name == "event_driven_trial.yaml":
        arrows.add(("gap", "cutoff"))  # a person's gap also delays the entry of others, which the cutoff reads

    def among_nodes(pairs):
        return {(source, target) for source, target in pairs if {source, target} <= names}

    assert among_nodes(row[:2] for row in csv.reader(printed("edges").splitlines()[1:])) == arrows

    (_, *columns), *rows = csv.reader(printed("matrix").splitlines())
    ones = [(row[0], column) for row in rows for column, cell in zip(columns, row[1:], strict=True) if cell == "1"]
    assert names <= set(columns)
    assert among_nodes(ones) == arrows

    dot = printed("dot")
    assert names <= set(re.findall(r'^  "([^"]+)" \[', dot, re.MULTILINE))
    assert among_nodes(re.findall(r'"([^"]+)" -> "([^"]+)"(?!.*dir=both)', dot)) == arrows

    mermaid = printed("mermaid")
    labels = dict(re.findall(r'^  (n\d+)\(?\["(.+)"', mermaid, re.MULTILINE))
    joined = re.findall(r'(n\d+) -\.?->(?:\|".*"\|)? (n\d+)', mermaid)
    assert names <= set(labels.values())
    assert among_nodes((labels[source], labels[target]) for source, target in joined) == arrows

    # An unrolled graph has a copy of a td node for each step, and more arrows.
    copies = re.findall(r'"([^"]+)" -> "([^"]+)"', printed("dagitty"))
    assert {tuple(name if name in names else name.rpartition("_")[0] for name in pair) for pair in copies} >= arrows


def test_lags_unrolling_and_interventions():
    assert simdag("graph", FEEDBACK, "--format", "edges").out == "from,to,lag\nY,A,1\nA,Y,0\n"
    assert simdag("graph", FEEDBACK, "--format", "matrix").out == ",A,Y\nA,0,1\nY,1,0\n"
    assert simdag("graph", FEEDBACK, "--format", "edges", "--do", "A=TRUE").out == "from,to,lag\nA,Y,0\n"
    assert '"Y_1" -> "A_2"' in simdag("graph", FEEDBACK, "--format", "dagitty").out
    assert '"Y_3" -> "A_4"' in simdag("graph", FEEDBACK, "--unroll", 4).out


def test_an_unknown_format():
    outcome = simdag("graph", FEEDBACK, "--format", "svg")
    assert (outcome.code, outcome.out) == (2, "")
    assert "the formats are `dot`, `mermaid`" in outcome.err
