"""The value of an expression for one person at one time."""

import math
import re
from functools import cache

from interpreter.functions import FUNCTIONS, PIECES
from interpreter.tables import look_up
from interpreter.values import COMPARISONS, OPERATORS, PREFIXES, sign
from simdag_cli.expr.parser import parse
from simdag_cli.expr.syntax import Chain, Group, Literal, Name, Prefix

FORMS = {}


@cache
def tree_of(text):
    """`noise(X)` is the name of a variable."""
    return parse(re.sub(r"noise\(\w+\)", r"`\g<0>`", text))


def form(*names):
    """Registers a call that is given `(scope, call)`, and evaluates its arguments itself."""

    def register(function):
        FORMS.update(dict.fromkeys(names, function))
        return function

    return register


def value_of(written, scope):
    """The value of a field of the spec, which may be an expression or a plain number."""
    return evaluate(tree_of(written), scope) if isinstance(written, str) else written


def keywords_of(call, scope):
    return {name.name: evaluate(value, scope) for name, value in call.keywords}


def evaluate(tree, scope):
    kind = type(tree)
    if kind is Literal:
        return tree.value
    if kind is Name:
        return scope.read(tree.name)
    if kind is Group:
        return evaluate(tree.inner, scope)
    if kind is Prefix:
        return PREFIXES[tree.operator](evaluate(tree.operand, scope))
    if kind is Chain:
        value = evaluate(tree.operands[0], scope)
        for symbol, operand in zip(tree.operators, tree.operands[1:], strict=True):
            value = _operate(symbol, value, evaluate(operand, scope), scope)
        return value
    name = tree.function.name
    if name in FORMS:
        return FORMS[name](scope, tree)
    arguments = [evaluate(argument, scope) for argument in tree.arguments]
    if scope and name in scope.world.tables:
        return look_up(scope.world.tables[name], arguments, scope)
    if name in PIECES and None not in arguments:
        if name in ("floor", "ceiling", "round", "as.integer", "sign"):
            arguments[0] = _snapped(2 * arguments[0], scope) / 2
        scope.pieces.append(PIECES[name](*arguments))
    return FUNCTIONS[name](*arguments, **keywords_of(tree, scope))


def _operate(symbol, x, y, scope):
    if symbol in OPERATORS:
        return OPERATORS[symbol](x, y)
    if symbol == "%in%":
        return any([x is None if item is None else _operate("==", x, item, scope) for item in y])  # noqa: C419
    if x is None or y is None:
        return None
    if symbol in COMPARISONS:
        if isinstance(x, str):
            return COMPARISONS[symbol](x, y)
        side = 0 if x == y or abs(x - y) <= scope.slack else sign(x - y)
        scope.pieces.append(side)
        return COMPARISONS[symbol](side, 0)
    if y == 0:
        return None
    quotient = math.floor(_snapped(x / y, scope)) if scope.slack else x // y
    scope.pieces.append(quotient)
    return quotient if symbol == "%/%" else x - quotient * y if scope.slack else x % y


def _snapped(x, scope):
    """At an instant of continuous time, a number that only rounding keeps from being whole is whole."""
    return round(x) if abs(x - round(x)) <= scope.slack else x
