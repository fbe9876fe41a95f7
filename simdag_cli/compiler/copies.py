"""The forms that read the copies of a node: `X[k]` and `dot(X, weights)`."""

from dataclasses import replace

from simdag_cli.compiler.names import COPY_NUMBER
from simdag_cli.compiler.scopes import NodeScope
from simdag_cli.expr import operators
from simdag_cli.expr.binder import Binder, Form
from simdag_cli.expr.calls import match
from simdag_cli.expr.indexing import indexed, item_of, position
from simdag_cli.expr.syntax import INDEX, Call, Name, Span, Tree
from simdag_cli.expr.term import Term, invalid
from simdag_cli.expr.types import INVALID


def _scope_of(binder: Binder) -> NodeScope:
    assert isinstance(binder.scope, NodeScope)
    return binder.scope


def _copies_named(tree: Tree, binder: Binder) -> list[str]:
    """The copies that a name stands for. Empty for anything else."""
    return _scope_of(binder).names.families.get(tree.name, []) if isinstance(tree, Name) else []


def _read_copy(copy: str, span: Span, binder: Binder) -> Term:
    scope = _scope_of(binder)
    reader, slot = scope.entry, scope.names.baseline.get(copy)
    if reader and slot and slot.entry.spec is reader.spec and slot.entry.position > reader.position:
        raise span.fault(f"`{reader.name}` can read only the copies before it, and not `{copy}`")
    return binder.bind(Name(span, copy))


def _index(binder: Binder, call: Call) -> Term:
    target, index = call.arguments[0], binder.bind(call.arguments[1])
    if not (copies := _copies_named(target, binder)):
        return indexed(binder.bind(target), index, call.span)
    if index.type == INVALID:
        return invalid(call.span)
    return _read_copy(copies[position(index, len(copies), target.span.text) - 1], call.span, binder)


def _dot(binder: Binder, call: Call) -> Term:
    """The plain sum of products, so that it is drawn, printed and graphed as if it had been written out."""
    (family, weights), _ = match(call, ("x", "weights"))
    scope = _scope_of(binder)
    if not (copies := _copies_named(family, binder)):
        if binder.bind(family).type == INVALID:
            return invalid(call.span)
        raise family.span.fault("`dot` takes the name of a node with `copies` first", "as in `dot(X, beta)`")
    others = _copies_named(weights, binder)
    products = []
    for number, copy in enumerate(copies, 1):
        if others:
            _need_one_each(len(others), len(copies), family, weights)
            weight = _read_copy(others[number - 1], weights.span, binder)
        else:
            weight = replace(binder, scope=replace(scope, copy_number=number)).bind(weights)
        if weight.type.kind == "list":
            _need_one_each(len(weight.args), len(copies), family, weights)
            weight = item_of(weight, number, weights.span)
        value = _read_copy(copy, family.span, binder)
        if INVALID in (weight.type, value.type):
            return invalid(call.span)
        products.append(operators.chain([weight, value], ["*"], call.span))
    return operators.chain(products, ["+"] * (len(products) - 1), call.span) if products[1:] else products[0]


def _need_one_each(count: int, copies: int, family: Tree, weights: Tree) -> None:
    if count != copies:
        message = f"`{family.span.text}` has {copies} copies, but there are {count} weights"
        raise weights.span.fault(message, f"give one for each copy, or an expression of `{COPY_NUMBER}`")


COPY_FORMS: dict[str, Form] = {INDEX: _index, "dot": _dot}
