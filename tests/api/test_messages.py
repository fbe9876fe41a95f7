"""Errors and warnings name keywords in Python, and flags in the command."""

import ast
import re

import pytest
from support import ROOT, simdag

import simdag_cli

SPEC = """
params: {b: 1}
nodes: [{name: X, type: rnorm, mean: b}]
td_nodes: [{name: Y, type: time_to_event, prob: 0.1}]
scenarios: {named: {big: {b: 2}}}
analysis: {methods: {crude: {model: gaussian, formula: Y ~ X, term: X}}}
"""
SIZE = {"n": 5, "max_t": 3}
FLAG = re.compile(r"(?<![-\w])--[a-z]")
# Only a command reaches these, or they spell a command on purpose.
SPEAK_OF_FLAGS = {
    "authoring/skeleton.py", "authoring/templates.py", "inputs/diagrams/matrix.py", "describe/explanation.py",
    "describe/report/page.py", "study/moved_inputs.py", "option_names.py",
}  # fmt: skip


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda model: model.simulate(n=5), "pass `max_t=365`"),
        (lambda model: model.simulate(n=5, max_t=-1), "`max_t` is -1"),
        (lambda model: model.simulate(**SIZE, target_event="Z"), "--> target_event\n"),
        (lambda model: model.simulate(**SIZE, scenario="big", all_scenarios=True), "`scenario` or `all_scenarios`"),
        (lambda model: model.simulate(**SIZE, replicates=2, replicate=3), "among the 2 of `replicates`"),
        (lambda model: model.with_params(c=1), "--> with_params, c"),
        (lambda model: model.do(b=1), "use `with_params` or `set`"),
        (lambda model: model.write("x.csv", resume=True, **SIZE), "such as `out='results/'`"),
        (lambda model: model.effect("mean(X)", censoring=False, **SIZE), "--> censoring"),
        (lambda model: model.effect("mean(X)", scenario=3, **SIZE), "unknown scenario `3`\n  --> scenario"),
        (lambda model: model.study(2, methods="crud", **SIZE), "--> methods\n"),
        (lambda model: model.power("crud", max_t=3), "--> method\n"),
        (lambda model: model.plot("dag.gif"), "--> out\n"),
    ],
)
def test_python_names_keywords(folder, call, expected):
    (folder / "spec.yaml").write_text(SPEC)
    with pytest.raises(simdag_cli.SpecError) as caught:
        call(simdag_cli.load("spec.yaml"))
    assert expected in str(caught.value)
    assert not FLAG.search(str(caught.value))


def test_the_command_names_flags_and_leaves_python_as_it_was(folder):
    (folder / "spec.yaml").write_text(SPEC)
    assert "pass --max-t 365" in simdag("run", "spec.yaml", "--n", 5).err
    assert "--> --of" in simdag("effect", "spec.yaml", "--of", "mean(Z)", "--max-t", 3).err
    with pytest.raises(simdag_cli.SpecError, match="`max_t=365`"):
        simdag_cli.load("spec.yaml").simulate(n=5)


def test_the_users_own_text_is_left_alone():
    with pytest.raises(simdag_cli.SpecError, match="1 --seed"):
        simdag_cli.load({"nodes": [{"name": "X", "type": "identity", "formula": "1 --seed"}]})


def test_a_failed_replicate_is_offered_as_a_call(folder):
    (folder / "spec.yaml").write_text("nodes: [{name: X, type: rnorm}, {name: Y, type: rbernoulli, p: X}]")
    with pytest.raises(simdag_cli.SpecError, match=r"model\.table\(n=50, seed=1, replicate=1\)"):
        simdag_cli.load("spec.yaml").simulate(n=50, seed=1, replicates=2)


def sentences_with_flags(tree):
    """Texts that hold a flag among other words, apart from help and the command's side of `worded`."""
    allowed = set()
    for node in ast.walk(tree):
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_docstring or (isinstance(node, ast.keyword) and node.arg in ("command", "description")):
            allowed |= set(ast.walk(node))
    texts = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in allowed)
    return [text for text in texts if isinstance(text, str) and " " in text and FLAG.search(text)]


def test_no_message_spells_a_flag():
    """A message that Python can reach must ask `option_names` how an option is written."""
    assert sentences_with_flags(ast.parse('fault("bad", hint=f"pass --max-t {limit}")')) == ["pass --max-t "]
    paths = {path.relative_to(ROOT / "simdag_cli").as_posix(): path for path in (ROOT / "simdag_cli").rglob("*.py")}
    reached = {name: path for name, path in paths.items() if not name.startswith("cli/") and name not in SPEAK_OF_FLAGS}
    found = {name: sentences_with_flags(ast.parse(path.read_text())) for name, path in reached.items()}
    assert {name: texts for name, texts in found.items() if texts} == {}
