import re
from xml.etree import ElementTree

import pytest
from support import ROOT, SPECS, simdag
from written import with_few_copies, written_arrows, written_nodes

from simdag_cli.describe.graph.drawing import rendering

FEEDBACK = ROOT / "specs" / "covid_feedback.yaml"


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
def test_every_spec(path, folder):
    path = with_few_copies(path, folder)
    assert simdag("plot", path, "--out", "dag.svg", "--allow-plugins") == (0, "", "wrote dag.svg\n")
    picture = ElementTree.parse("dag.svg")
    # A long name is wrapped, so the lines of each label follow each other.
    lines = ["".join(text.itertext()) for text in picture.iterfind(".//{*}text")]
    labels = {"".join(lines[first : first + count]) for first in range(len(lines)) for count in (1, 2, 3)}
    assert {node.name for node in written_nodes(path)} <= labels
    # A line has no fill, and the head of an arrow is a triangle.
    shapes = [(shape.get("style", ""), shape.get("d")) for shape in picture.iterfind(".//{*}path")]
    strokes = sum("fill: none" in style for style, _ in shapes)
    heads = sum(re.findall("[A-Za-z]", outline) == list("MLLz") for _, outline in shapes)
    assert min(strokes, heads) >= len(written_arrows(path))


@pytest.mark.parametrize(("name", "start"), [("dag.PNG", b"\x89PNG"), ("dag.pdf", b"%PDF")])
def test_the_extension_gives_the_format(folder, name, start):
    assert simdag("plot", FEEDBACK, "--out", name).code == 0
    assert (folder / name).read_bytes().startswith(start)


def test_unrolling_and_a_title_change_the_picture(folder):
    pictures = set()
    for flags in ([], ["--unroll", 3], ["--title", "Feedback"]):
        assert simdag("plot", FEEDBACK, "--out", "dag.svg", *flags).code == 0
        pictures.add((folder / "dag.svg").read_bytes())
    assert len(pictures) == 3


def test_a_long_memory_does_not_make_a_picture_too_large(folder, monkeypatch):
    def says_so():
        assert simdag("plot", ROOT / "specs" / "covid.yaml", "--out", "dag.svg", "--unroll", 5).code == 0
        return "are left out" in (folder / "dag.svg").read_text()

    assert not says_so()
    monkeypatch.setattr(rendering, "_MOST_EDGES", 10)
    assert says_so()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([FEEDBACK, "--out", "dag.jpg"], "end the name in one of `.svg`, `.png`, `.pdf`"),
        ([FEEDBACK, "--out", "nowhere/dag.svg"], "does not exist"),
        ([FEEDBACK, "--out", "dag.svg", "--unroll", 500], "would be unreadable"),
        ([ROOT / "specs" / "three_nodes.yaml", "--out", "dag.svg", "--unroll", 2], "the spec has no `td_nodes`"),
    ],
)
def test_bad_flags_write_nothing(folder, arguments, message):
    outcome = simdag("plot", *arguments)
    assert (outcome.code, list(folder.iterdir())) == (2, [])
    assert message in outcome.err
