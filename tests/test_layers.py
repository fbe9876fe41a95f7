"""Imports point only towards the start of this list, so that data flows one way: spec, plan, history, table, file."""

import ast

from support import ROOT

LAYERS = [
    "version",
    "limits",
    "records",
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
    "reshape",
    "describe",
    "api",
    "__init__",
    "cli",
    "__main__",
]


def imported_layers(path):
    for statement in ast.walk(ast.parse(path.read_text())):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            assert not getattr(statement, "level", 0), f"{path} has a relative import"
            prefix = f"{statement.module}." if isinstance(statement, ast.ImportFrom) else ""
            for alias in statement.names:
                package, layer, *_ = [*f"{prefix}{alias.name}".split("."), "__init__"]
                if package == "simdag_cli":
                    yield layer if layer in LAYERS else "__init__"


def test_no_import_runs_against_the_layers():
    package, against = ROOT / "simdag_cli", []
    for path in package.rglob("*.py"):
        layer = path.relative_to(package).parts[0].removesuffix(".py")
        against += [(path, other) for other in imported_layers(path) if LAYERS.index(other) > LAYERS.index(layer)]
    assert against == []
