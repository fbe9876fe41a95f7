import html
import re
import sys
from html.parser import HTMLParser

import pytest
from support import HARD, SPECS, model, simdag
from written import with_few_copies

import simdag_cli

VOID = {"meta", "img"}


class Page(HTMLParser):
    """Fails unless the tags are balanced, nothing is loaded or run, and every coordinate is a number."""

    def __init__(self, path):
        super().__init__()
        self.open, self.words = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        assert self.open == []

    def handle_starttag(self, tag, attributes):
        assert tag not in ("script", "link", "iframe")
        for name, value in attributes:
            assert not name.startswith("on")
            assert (
                value.startswith(("#", "data:"))
                if name in ("src", "href")
                else not re.search(r"(?<![a-z])(nan|inf)", value or "")
            )
        self.open += [tag] * (tag not in VOID)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag
        self.words += " " * (tag in ("td", "th", "text", "p"))

    def handle_data(self, data):
        self.words += data


def report(folder, text, *flags):
    (folder / "spec.yaml").write_text(text)
    outcome = simdag("report", "spec.yaml", "--out", "report.html", "--seed", 1, *flags)
    assert outcome.code == 0, outcome.err
    return Page(folder / "report.html").words


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.mark.parametrize("path", [*SPECS, *HARD], ids=lambda path: path.name)
def test_every_spec(path, folder):
    path = with_few_copies(path, folder)
    outcome = simdag("report", path, "--out", "report.html", "--seed", 1, "--allow-plugins")
    assert outcome == (0, "", "wrote report.html, with seed 1\n")
    words, plan = Page(folder / "report.html").words, simdag_cli.load(path, allow_plugins=True)._program.plan
    assert 'src="data:image/svg+xml' in (folder / "report.html").read_text()
    assert plan.source.spec.description in words
    assert all(node.name in words for node in (*plan.nodes, *plan.td_nodes))
    assert ("person 1 " in words) == bool(plan.td_nodes)
    # The page quotes the spec, which has all these words too.
    shown = re.sub(r"(?s)<pre.*?</pre>", "", (folder / "report.html").read_text())
    assert html.escape(plan.source.spec.description) in shown
    for node in (*plan.nodes, *plan.td_nodes):
        assert re.search(rf"<h3>{re.escape(html.escape(node.name))}[ _]", shown), node.name


@pytest.mark.usefixtures("no_matplotlib")
class TestWithoutMatplotlib:
    def test_the_edges_stand_in_for_the_picture(self, folder):
        words = report(folder, "nodes: [{name: A, type: rnorm}, {name: B, type: rnorm, mean: A}]")
        assert "needs the `plot` extra" in words
        assert "A,B,0" in words
        assert "One replicate of 1,000 people" in words

    def test_the_figures_are_those_of_the_data(self, folder):
        text = """
nodes: [{name: X, type: rnorm, mean: 50}]
td_nodes: [{name: Y, type: time_to_event, prob: 0.01, event_count: true}]
run: {n: 500, max_t: 730}
output: {target_event: Y, keep_only_first: true, overlap: true}
"""
        words, final = report(folder, text), model(text).simulate(seed=1, shape="final")
        assert f" {final.X.mean():.3g} {final.X.std():.3g} {final.X.min():.3g} " in words
        assert f" {final.Y_event_count.sum():,} {(final.Y_event_count > 0).sum()} " in words
        assert "a chance of 0.01 per step gives a cumulative incidence of 99.9% over 730 steps" in words

    def test_removal_is_accounted_for(self, folder):
        text = """
td_nodes: [{name: Y, type: time_to_event, prob: (t == 3) * (.id %% 4 == 0)}]
run: {n: 100, max_t: 3, remove_if: .id %% 2 == 1}
"""
        words = report(folder, text)
        assert "50 people left follow-up early without an onset" in words
        assert "observed 0% 0% 25.0% Kaplan–Meier 0% 0% 50.0% at risk 100 50 50" in words

    def test_provenance_has_the_options(self, folder):
        words = report(
            folder, "params: {m: 1}\nnodes: [{name: [X, Y], type: rnorm, mean: m}]", "--set", "m=2", "--do", "Y=X + m"
        )
        assert "Seed 1 Options --n 1000 --set m=2 --do 'Y=X + m'" in words
        assert f"simdag {simdag_cli.__version__}" in words

    def test_warnings_of_the_spec_and_of_the_run(self, folder):
        words = report(folder, "params: {idle: 1}\nnodes: [{name: Y, type: binomial, formula: 50}]")
        assert "the param `idle` is never used" in words
        assert "`Y` is TRUE for all 1,000 people" in words
        assert "never used" in simdag("report", "spec.yaml", "--out", "report.html").err

    @pytest.mark.parametrize(
        ("text", "expected"),
        [
            ("nodes: [{name: X, type: rconstant, constant: NA}]\nrun: {n: 3}", "3 NA (100%)"),
            ("nodes: [{name: X, type: identity, formula: 1/(.id - 1)}]\nrun: {n: 4}", "1 infinite (25.0%)"),
            ("nodes: [{name: X, type: runif, min: -1e307, max: 1e307}]", "e+306"),
            ("nodes: [{name: X, type: rnorm, mean: 1e6, sd: 1e-9}]", "1,000,000"),
            ("nodes: [{name: X, type: rpois, lambda: 1e12}]", "1e+12"),
            ("nodes: [{name: X, type: rnorm}]\nrun: {n: 1}", "Always"),
            ("nodes: [{name: T, type: aalen, formula: 0}]", "Nobody has a finite time"),
            ("nodes: [{name: T, type: aalen, formula: 1}]", "Estimated by Kaplan–Meier"),
            ("td_nodes: [{name: X, type: rconstant, constant: NA}]\nrun: {max_t: 1}", "1,000 NA"),
            ("td_nodes: [{name: Y, type: time_to_event, prob: 0}]\nrun: {max_t: 1}", "incidence 0%"),
            ("td_nodes: [{name: Y, type: next_time, rate: .id %% 2}]", "500"),
            ("td_nodes: [{name: Y, type: next_time, rate: 0}]", "incidence 0%"),
            ("td_nodes: [{name: X, type: rnorm}]\nrun: {max_t: 99, break_if: t == 4}", "followed beyond t = 4"),
        ],
    )
    def test_odd_data(self, folder, text, expected):
        assert expected in report(folder, text)

    def test_a_drawn_seed_makes_the_same_page_again(self, folder):
        small = model("nodes: [{name: X, type: rnorm}]")
        seed = small.report("first.html", n=20)
        assert small.report("again.html", n=20, seed=seed) == seed
        assert (folder / "first.html").read_bytes() == (folder / "again.html").read_bytes()
        with pytest.raises(simdag_cli.SpecError, match="a whole number from 0, not `-1`"):
            small.report("first.html", seed=-1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "report.html"], "pass --max-t"),
        (["--out", "report.pdf", "--max-t", 5], "end the name in one of `.html`"),
        (["--out", "report.html", "--max-t", 20], "must be between 0 and 1"),
    ],
)
def test_a_fault_leaves_an_earlier_report_alone(folder, flags, message):
    (folder / "spec.yaml").write_text("td_nodes: [{name: Y, type: time_to_event, prob: 0.1 * t}]")
    (folder / "report.html").write_text("earlier")
    outcome = simdag("report", "spec.yaml", *flags)
    assert (outcome.code, (folder / "report.html").read_text()) == (2, "earlier")
    assert message in outcome.err
