import csv
import io
import re

import pytest
from describe.example_graphs import EVERY_KIND

from simdag_cli.describe.graph.formats import (
    adjacency_matrix,
    edge_list,
    to_dagitty,
    to_dot,
    to_edges_csv,
    to_matrix_csv,
    to_mermaid,
)
from simdag_cli.describe.graph.model import Edge, Graph, Vertex, unroll
from simdag_cli.errors import SpecError

AWKWARD = ['say "hi"', "back\\", "$x$", "<b>&amp;", "two\nlines", "größe 年", "end", "a,b", "_a_ `b`", "#1;"]


def chain(names):
    return Graph(tuple(map(Vertex, names)), tuple(map(Edge, names, names[1:])))


def test_edges_and_matrix_as_data():
    assert edge_list(EVERY_KIND) == [("U", "L", 0), ("L", "Y", 0), ("L", "Y", 2), ("Y", "Y", 1)]
    assert adjacency_matrix(EVERY_KIND) == (list("UVLY"), [[0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 0, 1]])


def test_edges_and_matrix_as_csv():
    assert to_edges_csv(EVERY_KIND) == "from,to,lag\nU,L,0\nL,Y,0\nL,Y,2\nY,Y,1\n"
    assert to_matrix_csv(EVERY_KIND) == ",U,V,L,Y\nU,0,0,1,0\nV,0,0,0,0\nL,0,0,0,1\nY,0,0,0,1\n"


def test_awkward_names_read_back_from_csv():
    header, *rows = csv.reader(io.StringIO(to_matrix_csv(chain(AWKWARD))))
    assert header[1:] == [row[0] for row in rows] == AWKWARD
    assert [row["to"] for row in csv.DictReader(io.StringIO(to_edges_csv(chain(AWKWARD))))] == AWKWARD[1:]


@pytest.mark.parametrize("write", [to_edges_csv, to_matrix_csv])
def test_a_name_is_never_a_spreadsheet_formula(write):
    cells = [cell for row in csv.reader(io.StringIO(write(chain(["=SUM(A1)", "B"])))) for cell in row]
    assert any("SUM(A1)" in cell for cell in cells)
    assert not any(cell.startswith("=") for cell in cells)


def test_dot():
    assert to_dot(EVERY_KIND).splitlines() == [
        "digraph {",
        "  rankdir=LR",
        '  "U" [label="U", style="dashed"]',
        '  "V" [label="V"]',
        '  "L" [label="L", style="filled", fillcolor="#d3dfec"]',
        '  "Y" [label="Y", shape=box, style="filled", fillcolor="#d3dfec"]',
        '  "U" -> "V" [dir=both, style=dotted, constraint=false]',
        '  "U" -> "L" [label="t = 0"]',
        '  "L" -> "Y"',
        '  "L" -> "Y" [label="lag 2", style=dashed]',
        '  "Y" -> "Y" [label="network, lag 1", style=dashed, arrowhead=empty]',
        "}",
    ]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ('say "hi"', r'"say \"hi\"" [label="say \"hi\""]'),
        ("\\N\\", r'"\\N\\" [label="\\N\\"]'),
        ("<b>&lt;", '"<b>&lt;" [label="<b>&amp;lt;"]'),
        ("two\nlines", r'"two\nlines" [label="two\nlines"]'),
        ("\x00", r'"\x00" [label="\\x00"]'),
    ],
)
def test_names_stay_text_in_dot(name, line):
    assert to_dot(chain([name])).splitlines()[2].strip() == line


def test_mermaid():
    assert to_mermaid(EVERY_KIND).splitlines() == [
        "flowchart LR",
        '  n1(["U"])',
        '  n2(["V"])',
        '  n3(["L"])',
        '  n4["Y"]',
        "  n1 <-.-> n2",
        '  n1 -->|"t = 0"| n3',
        "  n3 --> n4",
        '  n3 -.->|"lag 2"| n4',
        '  n4 -.->|"network, lag 1"| n4',
        "  classDef timeDependent fill:#d3dfec,color:#000",
        "  class n3,n4 timeDependent",
        "  classDef latent stroke-dasharray:4 3",
        "  class n1 latent",
    ]


@pytest.mark.parametrize("name", [*AWKWARD, "%%{init}%%", "direction TB", "blood_pressure"])
def test_names_stay_text_in_mermaid(name):
    label = re.fullmatch(r'flowchart LR\n  n1\(\["((?:[\w ]|#\d+;|<br>)+)"\]\)\n', to_mermaid(chain([name])))[1]
    assert not re.search(r"\b_|_\b|direction ", label)
    assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), label.replace("<br>", "\n")) == name


def test_mermaid_joins_the_loops_of_a_node():
    graph = Graph((Vertex("Y", time_dependent=True),), (Edge("Y", "Y", 1), Edge("Y", "Y", 2, "network")))
    assert [line for line in to_mermaid(graph).splitlines() if "->" in line] == [
        '  n1 -.->|"lag 1 / network, lag 2"| n1'
    ]


def test_dagitty_unrolls_far_enough_to_show_the_longest_lag():
    lines = [line.strip().replace('"', "") for line in to_dagitty(EVERY_KIND).splitlines()]
    assert lines[:10] == ["dag {", "U [latent]", "V", "L_0", "L_1", "Y_1", "L_2", "Y_2", "L_3", "Y_3"]
    assert set(lines[10:-1]) == {
        *("U <-> V", "U -> L_0", "L_1 -> Y_1", "L_2 -> Y_2", "L_3 -> Y_3"),
        *("L_0 -> Y_1", "L_0 -> Y_2", "L_1 -> Y_3", "Y_1 -> Y_2", "Y_2 -> Y_3"),
    }


def test_dagitty_keeps_the_slices_of_an_unrolled_graph():
    assert re.findall(r'^  "(Y_\d)"$', to_dagitty(unroll(EVERY_KIND, 4)), re.MULTILINE) == ["Y_1", "Y_2", "Y_3", "Y_4"]


def test_dagitty_respells_only_what_it_cannot_read():
    graph = Graph(tuple(map(Vertex, ['a"b', "a\\b", "a\\", "a\n", "a_", "node", "graph"])))
    expected = [r'"a\"b"', r'"a\b"', '"a__"', '"a___"', '"a_"', '"node_"', '"graph_"']
    assert to_dagitty(graph).split()[2:-1] == expected


def test_dagitty_refuses_a_cycle_that_time_cannot_undo():
    graph = Graph(tuple(map(Vertex, "ABC")), (Edge("A", "B"), Edge("B", "A"), Edge("B", "C")))
    with pytest.raises(SpecError, match=r"a cycle runs through `A`, `B`$"):
        to_dagitty(graph)
