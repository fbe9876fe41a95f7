"""Flags and keywords, read with the same models as a spec, so that they get the same checks."""

from collections.abc import Mapping
from typing import Any

from simdag_cli.compiler.program import Overrides
from simdag_cli.errors import Diagnostic
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.registry import read_nameless_node
from simdag_cli.places import Document, Place, placed
from simdag_cli.spec.documents import plain_copy
from simdag_cli.spec.settings import OutputSettings

OPTIONS = Place(Document("options"))


def expression(value: Any, *path: str) -> Expression:
    place = OPTIONS.child(*path)
    return Expression(plain_copy(value, place), place)


def overrides_of(n: Any = None, max_t: Any = None, replicates: Any = None, **output: Any) -> Overrides:
    """An option that is None was not given. The other keywords are the keys of a spec's `output`."""
    diagnostics: list[Diagnostic] = []
    given = {key: value for key, value in output.items() if value is not None}
    settings = OutputSettings.read(placed(plain_copy(given, OPTIONS), OPTIONS), diagnostics) if given else None
    sizes = {"n": n, "max_t": max_t, "replicates": replicates}
    n, max_t, replicates = (None if value is None else expression(value, key) for key, value in sizes.items())
    return Overrides(n, max_t, replicates, settings, tuple(diagnostics))


def params_of(values: Mapping[str, Any]) -> dict[str, Expression]:
    return {name: expression(value, "set", name) for name, value in values.items()}


def settings_of(values: Mapping[str, Any], diagnostics: list[Diagnostic]) -> dict[str, Expression | Node]:
    """What an intervention sets each node to: a constant, an expression, or a dict that is another node."""
    data = placed(plain_copy(values, OPTIONS.child("do")), OPTIONS.child("do"))
    return {
        name: read_nameless_node(value, diagnostics) if isinstance(value, dict) else expression(value, "do", name)
        for name, value in data.items()
    }
