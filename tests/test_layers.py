"""The shape of the source: imports point one way and form no circle, and each class has a name of its own."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter

from support import ROOT

import simdag_cli

# Imports point only towards the start of this list, so that data flows one way: spec, plan, history, table, file.
LAYERS = [
    "version",
    "limits",
    "records",
    "option_names",
    "errors",
    "places",
    "numerics",
    "inputs",
    "expr",
    "samplers",
    "backends",
    "plugins",
    "nodes",
    "spec",
    "compiler",
    "engine",
    "output",
    "study",
    "truth",
    "analysis",
    "authoring",
    "reshaping",
    "describe",
    "api",
    "__init__",
    "cli",
    "__main__",
]


@cache
def modules():
    """The syntax tree of each module, by its dotted name."""
    paths = sorted((ROOT / "simdag_cli").rglob("*.py"))
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in paths)
    return {name: ast.parse(path.read_text()) for name, path in zip(names, paths, strict=True)}


def imports_of(trees):
    """The modules that each one imports anywhere: at its top, within a function or under TYPE_CHECKING."""
    found = {name: set() for name in trees}
    for name, tree in trees.items():
        for statement in ast.walk(tree):
            if isinstance(statement, ast.Import):
                found[name] |= {alias.name for alias in statement.names}
            elif isinstance(statement, ast.ImportFrom):
                assert not statement.level, f"{name} has a relative import"
                members = (f"{statement.module}.{alias.name}" for alias in statement.names)
                found[name] |= {member if member in trees else statement.module for member in members}
    return {name: imported & trees.keys() for name, imported in found.items()}


def circle_in(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def layer_of(module):
    return LAYERS.index([*module.split("."), "__init__"][1])


def test_no_import_runs_against_the_layers():
    pairs = [(name, other) for name, imported in imports_of(modules()).items() for other in imported]
    assert [(name, other) for name, other in pairs if layer_of(other) > layer_of(name)] == []


def test_imports_form_no_circle():
    assert " imports ".join(circle_in(imports_of(modules()))) == ""


def test_a_hidden_circle_is_found():
    texts = {
        "p.a": "if TYPE_CHECKING:\n    from p.b import B",
        "p.b": "def later():\n    from p import c",
        "p.c": "import p.a",
        "p.d": "import p.a",
    }
    assert set(circle_in(imports_of({name: ast.parse(text) for name, text in texts.items()}))) == {"p.a", "p.b", "p.c"}


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for name, tree in modules().items():
        for statement in ast.walk(tree):
            if isinstance(statement, ast.ClassDef):
                homes[statement.name].append(name)
    assert {name: found for name, found in homes.items() if len(found) > 1} == {}


def test_no_submodule_hides_a_public_name():
    # Importing a submodule binds its name in the package, in place of a function of that name.
    submodules = {path.stem for path in (ROOT / "simdag_cli").iterdir()}
    assert submodules.isdisjoint(simdag_cli.__all__)
