import re

import pytest
from support import ROOT, SPECS, simdag
from written import with_few_copies, written_nodes

COVID = ROOT / "specs" / "covid.yaml"


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
def test_every_spec(path, tmp_path):
    path = with_few_copies(path, tmp_path)
    text, markdown = (simdag("summary", path, "--format", one, "--allow-plugins") for one in ("text", "markdown"))
    assert (text.code, text.err, markdown.code, markdown.err) == (0, "", 0, "")
    sections = {title: body for title, _, body in (part.partition("\n") for part in re.split(r"\n(?=\S)", text.out))}
    over_time = "".join(body for title, body in sections.items() if title.startswith(("At each step", "In continuous")))
    for node in written_nodes(path):
        lines = (over_time if node.time_dependent else sections["Baseline"]).splitlines()
        lines = [line.replace("  # one for each", "  one for each") for line in lines]  # `per` is read too
        equations = [line.split("  #")[0].strip() for line in lines if re.match(r"\s+[^#\s].* [~=] ", line)]
        own = [one for one in equations if mentions(re.split(" [~=] ", one)[0], node.name)]
        assert own, node.name
        assert all(mentions(" ".join(own), parent) for parent in node.parents), own
        assert all(equation.split("  ")[0] in markdown.out for equation in own)


def mentions(text, name):
    """Whether the text has that very name, or one of the variables that the node derives from it."""
    return re.search(rf"(?<![\w.]){re.escape(name)}(_event|_time|_status|_event_count|_time_since_last)?\b", text)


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
