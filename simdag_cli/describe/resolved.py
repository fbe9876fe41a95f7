"""A spec with its defaults and a run's options written in. It gives the same data as the original does."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

from simdag_cli.compiler.extent import last_time, people
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, Program, compile_program
from simdag_cli.errors import Diagnostic, SpecError
from simdag_cli.expr.values import show
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.registry import ALIASES
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.places import Document, KeyPath, Place
from simdag_cli.spec.documents import plain_copy
from simdag_cli.spec.models import SPEC_VERSION, read_spec
from simdag_cli.spec.writing import text_param


def resolved_spec(program: Program) -> dict[str, Any]:
    """Interventions stay where they are: one keeps its node's type and levels, which no plain node could say."""
    source = program.plan.source
    written = plain_copy(source.document.data, Place(source.document))
    data = {"version": SPEC_VERSION, **{key: value for key, value in written.items() if value is not None}}
    # Its fingerprints are those of the spec as it was written.
    data.pop("calibrated", None)
    for name, value in program.plan.changes.params.items():
        term = program.plan.params[name]
        text = show(term.constant, term.type) if term.type.kind == "label" else None
        data["params"][name] = _number(value.written) if text is None else text_param(text)
    # A size that no option changed stays as written, since it may be a param that scenarios vary.
    for key, size, as_written in (("n", program.n, people), ("max_t", program.max_t, last_time)):
        if size != as_written(program.plan, None, [], needed=False):
            data["run"] = {**data.get("run", {}), key: _number(str(size))}
    if program.plan.td_nodes:
        data["output"] = {**data.get("output", {}), "shape": program.layout.shape}

    defaults: dict[KeyPath, Any] = {}
    for node in _nodes_in([source.spec.nodes, source.spec.td_nodes]):
        _at(data, node.place.path)["type"] = ALIASES.get(node.type, node.type)
        defaults |= {node.place_of(field).path: value for field, value in _defaults(node)}
    # Which defaults apply depends on the other fields, and only the compiler knows how.
    while defaults:
        filled = _filled(data, defaults)
        document = Document(source.document.file, filled)
        faulty = {one.location.path for one in _errors(program, document) if one.location}
        if not faulty:
            return filled
        kept = {path: value for path, value in defaults.items() if document.label(path) not in faulty}
        if len(kept) == len(defaults):
            blamed = {label.partition("]")[0] for label in faulty}
            kept = {path: value for path, value in kept.items() if f"{path[0]}[{path[1]}" not in blamed}
        defaults = kept if len(kept) < len(defaults) else {}
    return data


def _number(written: Any) -> Any:
    """A flag's text as the number that it spells, if it does."""
    try:
        number = float(written) if isinstance(written, str) and "_" not in written else written
    except ValueError:
        return written
    return int(number) if isinstance(number, float) and number.is_integer() and abs(number) < 1e15 else number


def _nodes_in(value: Any) -> Iterator[Node]:
    if isinstance(value, Node):
        yield value
    if isinstance(value, SpecModel | dict | list):
        parts = vars(value) if isinstance(value, SpecModel) else value
        for part in parts.values() if isinstance(parts, dict) else parts:
            yield from _nodes_in(part)


def _defaults(node: Node) -> Iterator[tuple[str, Any]]:
    """Those that say something: not false, empty or absent."""
    for field, value in vars(node).items():
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        if field not in node.model_fields_set and value and isinstance(value, Expression | str | int | float):
            yield field, value.written if isinstance(value, Expression) else value


def _at(data: Any, path: KeyPath) -> Any:
    return reduce(getitem, path, data)


def _filled(data: dict[str, Any], defaults: dict[KeyPath, Any]) -> dict[str, Any]:
    filled: dict[str, Any] = plain_copy(data, Place(Document("")))
    for path, value in defaults.items():
        _at(filled, path[:-1])[path[-1]] = value
    return filled


def _errors(program: Program, document: Document) -> tuple[Diagnostic, ...]:
    diagnostics: list[Diagnostic] = []
    spec = read_spec(document, diagnostics)
    source = replace(program.plan.source, document=document, spec=spec, diagnostics=tuple(diagnostics))
    try:
        compile_program(source, Changes(), Overrides(), to_run=False)
    except SpecError as error:
        return error.diagnostics
    return ()
