import io
import os
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import matplotlib.image
import numpy as np
import pytest
from describe.example_graphs import EVERY_KIND

from simdag_cli.describe.graph.drawing import PICTURE_FORMATS, render
from simdag_cli.describe.graph.drawing.lettering import wrapped
from simdag_cli.describe.graph.drawing.styles import lines
from simdag_cli.describe.graph.model import Edge, Graph, Vertex, unroll
from simdag_cli.errors import SimdagError, SimdagWarning, SpecError

PLAIN = Graph((Vertex("A"), Vertex("B")), (Edge("A", "B"),))


def texts(graph, **options):
    root = ElementTree.fromstring(render(graph, "svg", **options))
    return [element.text for element in root.iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize(("format", "start"), [("svg", b"<svg"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_bytes_do_not_depend_on_settings_or_the_date(format, start, monkeypatch):
    first = render(PLAIN, format)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.weight": "bold"}):
        settings = matplotlib.rcParams.copy()
        assert render(PLAIN, format) == first
        assert dict.items(matplotlib.rcParams) == dict.items(settings)
    assert first.startswith(start)


def test_another_process_draws_the_same_bytes_and_loads_matplotlib_late():
    graph = unroll(EVERY_KIND, 2)
    script = f"""
import sys
from simdag_cli.describe.graph.drawing import render
from simdag_cli.describe.graph.model import Edge, Graph, Vertex
assert not {{"matplotlib", "scipy"}} & set(sys.modules)
sys.stdout.buffer.write(render({graph!r}, "svg"))
assert "matplotlib.pyplot" not in sys.modules
"""
    environment = {**os.environ, "PYTHONHASHSEED": "7", "PATH": ""}
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, env=environment)
    assert result.stdout == render(graph, "svg")


def test_the_legend_names_only_what_is_present():
    assert texts(PLAIN) == ["A", "B"]
    assert texts(EVERY_KIND)[4:] == [
        *("baseline", "time-varying", "event", "latent", "no lag", "from the previous step", "from t − 2"),
        *("at t = 0 only", "through neighbours", "correlated noise"),
    ]


def test_kinds_of_edge_differ_in_more_than_hue():
    styles = lines(EVERY_KIND)[0].values()
    grey = {(round(sum(matplotlib.colors.to_rgb(s.colour)) / 3), s.dashes, s.hollow_head, s.two_heads) for s in styles}
    assert len(grey) == len(EVERY_KIND.edges)


def test_lags_share_a_line_and_rare_ones_share_a_pattern():
    vertices = tuple(Vertex(name, time_dependent=True) for name in "ABCDE")
    styles, legend = lines(Graph(vertices, (Edge("A", "B", 2), Edge("A", "B", 1))))
    assert (len(styles), list(legend)) == (1, ["from t − 1, t − 2"])
    styles, legend = lines(Graph(vertices, tuple(Edge("A", name, lag) for lag, name in enumerate("BCDE", 1))))
    assert list(legend) == ["from the previous step", "from t − 2", "other lags"]
    assert list(styles.values()) == [*legend.values(), legend["other lags"]]


def test_names_and_titles_stay_text():
    names = ["$x^2$", r"$\bad{$", "</svg><script>", '"a" & b', "größe", "年齢", "a\\"]
    graph = Graph(tuple(map(Vertex, [*names, "two\nlines", "\x00"])))
    assert texts(graph, title="<i>$5 or $6</i>") == ["<i>$5 or $6</i>", *names, "two", "lines", "\\x00"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("systolic_blood_pressure", ["systolic_blood_", "pressure"]),
        ("days since the second dose", ["days since the", "second dose"]),
        ("x" * 30, ["x" * 27, "xxx"]),
        ("\n".join("abcdefghijk"), [*"abcdef", "…", "k"]),
    ],
)
def test_long_labels_wrap(text, expected):
    assert wrapped(text, 18) == expected


@pytest.mark.parametrize("label", ["W", "WW", "WWWWWWWWWWWWWWWW", "Ågy\nWWW\njQ"])
def test_a_label_lies_inside_its_outline(label):
    from scipy import ndimage

    image = matplotlib.image.imread(io.BytesIO(render(Graph((Vertex(label),)), "png")))
    marks, count = ndimage.label(image[..., 0] < 0.6)
    outline = marks == 1
    assert count > 1
    assert np.array_equal(ndimage.binary_fill_holes(outline), ndimage.binary_fill_holes(marks > 0))
    assert ndimage.distance_transform_edt(~outline)[marks > 1].min() > 4


def test_a_character_that_no_font_has_is_reported():
    with pytest.warns(SimdagWarning, match="no installed font has `\U0010fffd`; install one that does, or draw an SVG"):
        render(Graph((Vertex("a\U0010fffd"),)), "png")


def test_a_huge_graph_is_refused_with_a_reason():
    vertices = tuple(Vertex(f"x{index}") for index in range(2000))
    edges = tuple(Edge(f"x{index}", f"x{(index + step) % 2000}") for index in range(2000) for step in (1, 2))
    with pytest.raises(SpecError, match=r"(?s)2,000 nodes and 4,000 edges would be unreadable.*`edges\(\)`"):
        render(Graph(vertices, edges), "svg")


@pytest.mark.parametrize(
    ("graph", "format", "message"), [(PLAIN, "gif", "cannot draw a picture as `gif`"), (Graph(()), "svg", "no nodes")]
)
def test_bad_requests(graph, format, message):
    with pytest.raises(SpecError, match=message):
        render(graph, format)


@pytest.mark.parametrize("format", PICTURE_FORMATS)
def test_a_missing_matplotlib_names_the_extra(format, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(SimdagError, match="needs the `plot` extra"):
        render(PLAIN, format)
