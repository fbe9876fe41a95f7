import pytest
from support import ROOT, SPECS, simdag

import simdag_cli
from simdag_cli.describe.graph.formats import WRITERS
from simdag_cli.describe.graph.structure import graph_of

FEEDBACK = ROOT / "specs" / "covid_feedback.yaml"


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
def test_every_spec(path):
    graph = graph_of(simdag_cli.load(path, allow_plugins=True)._program.plan)
    for format, write in WRITERS.items():
        assert simdag("graph", path, "--format", format, "--allow-plugins") == (0, write(graph), "")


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
