"""`copies`: one node that is written once and stands for many, numbered from 1."""

from collections.abc import Mapping, Sequence

from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import VariableName
from simdag_cli.nodes.spec_model import SpecModel, models_in


def number_copies(node: Node) -> None:
    """Gives a node that has just been read the names of its copies."""
    count = vars(node).get("copies")
    if count and not node.families:
        node._families = {name: [f"{name}{number}" for number in range(1, count + 1)] for name in node.name}
        vars(node)["name"] = [copy for copies in node.families.values() for copy in copies]


def spell_out_families(spec: SpecModel, nodes: Sequence[Node]) -> None:
    """Puts the copies in place of their common name in each list of variables, such as `parents`."""
    families = {name: copies for node in nodes for name, copies in node.families.items()}
    for model in models_in(spec) if families else ():
        for field, value in vars(model).items():
            if isinstance(value, list) and any(isinstance(item, VariableName) for item in value):
                vars(model)[field] = [copy for item in value for copy in _spelt_out(item, families)]


def _spelt_out(name: VariableName, families: Mapping[str, Sequence[str]]) -> list[VariableName]:
    copies = families.get(name.written) if isinstance(name.written, str) else None
    return [VariableName(copy, name.place) for copy in copies] if copies else [name]
