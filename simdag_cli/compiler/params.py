"""Params: named constants, which may be defined by one another."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from simdag_cli.compiler.order import cycle_path, sort
from simdag_cli.errors import Diagnostic, SpecError, listing, suggest
from simdag_cli.expr.binder import Binder, Form, Scope
from simdag_cli.expr.checks import need_constant
from simdag_cli.expr.syntax import Call, Name, names_in
from simdag_cli.expr.term import Term, invalid
from simdag_cli.expr.types import INVALID, NUMBER, ValueType
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, Text

_LARGEST_EXACT_INTEGER = 2**53
TEXT_HINT = "text needs inner quotes: \"'{}'\""


class ParamScope(Scope):
    """Where only params are known: in other params, and in settings such as `n`."""

    def __init__(self, params: Mapping[str, Term]) -> None:
        self.params = params

    def resolve(self, name: Name, lag: int) -> Term:
        if name.name in self.params:
            return replace(self.params[name.name], span=name.span)
        is_whole_value = name.span.text == name.span.source.strip()
        hint = TEXT_HINT.format(name.name) if is_whole_value and name.span.place.path[:1] == ("params",) else ""
        raise name.span.fault(f"`{name.name}` is not a param", suggest(name.name, self.params) or hint)

    def time_type(self, name: Name) -> ValueType:
        raise name.span.fault(f"`{name.name}` has no value here, where only params are known")


def refusing_tables(names: Iterable[str], where: str, hint: str) -> dict[str, Form]:
    """Stands in for the functions of tables in a scope that has no people."""

    def refuse(binder: Binder, call: Call) -> Term:
        raise call.span.fault(f"the table `{call.function.name}` cannot be read {where}", hint)

    return dict.fromkeys(names, refuse)


def resolve_params(
    written: Mapping[str, Expression],
    overrides: Mapping[str, Expression],
    diagnostics: list[Diagnostic],
    tables: Iterable[str] = (),
) -> dict[str, Term]:
    """Each param as a constant term, in the order written."""
    for name, value in overrides.items():
        if name not in written:
            hint = suggest(name, written) or (f"the params are {listing(written)}" if written else "the spec has none")
            diagnostics.append(Diagnostic(f"`{name}` is not a param", value.place.location(), hint))
    params = {name: invalid(value.span) for name, value in written.items()}
    definitions = {name: _definition(value, overrides.get(name), written) for name, value in written.items()}
    trees = {}
    for name, definition in definitions.items():
        try:
            trees[name] = definition.tree
        except SpecError as error:
            diagnostics += error.diagnostics
    order, cycles = sort({name: {read.name: read.span for read in names_in(tree)} for name, tree in trees.items()})
    for names, span in cycles:
        diagnostics += span.fault(f"params define each other in a circle: {cycle_path(names)}").diagnostics
    scope = ParamScope(params)
    scope.forms = {**scope.forms, **refusing_tables(tables, "in a param", "use a latent `identity` node")}
    binder = Binder(scope, diagnostics)
    for name in order:
        term = binder.bind(trees[name])
        try:
            need_constant(term, f"`{name}`")
        except SpecError as error:
            diagnostics += error.diagnostics
            continue
        # A column's type must not depend on whether a param happens to be whole.
        value_type = NUMBER if term.type.kind == "integer" else term.type
        if term.type != INVALID:
            args = term.args if term.type.kind == "list" else ()
            params[name] = replace(term, op="param", type=value_type, args=args, detail=name)
    return params


def _definition(written: Expression, override: Expression | None, params: Mapping[str, Expression]) -> Expression:
    """An override of a text param needs no inner quotes."""
    if override is None:
        return written
    is_text = isinstance(written.written, str) and re.fullmatch(r"\s*('[^']*'|\"[^\"]*\")\s*", written.written)
    value = override.written
    if is_text and isinstance(value, str) and value not in params and not re.search("['\"]", value):
        return Text(value, override.place)
    return override


def constant_context(params: Mapping[str, Term], diagnostics: list[Diagnostic]) -> Context:
    """A context that knows only params, for settings such as `n`."""
    return Context("", Binder(ParamScope(params), diagnostics))


def plain_value(term: Term) -> Any:
    """A constant as text, a boolean, a number or a list of them.

    NA is NaN. A whole number is an `int`, so that it can count a loop.
    """
    if term.type.kind == "list":
        return [plain_value(item) for item in term.args]
    number = float(term.constant)
    if math.isnan(number):
        return number
    if term.type.kind == "label":
        return term.type.levels[int(number)]
    if term.type.kind == "boolean":
        return bool(number)
    return int(number) if number.is_integer() and abs(number) < _LARGEST_EXACT_INTEGER else number
