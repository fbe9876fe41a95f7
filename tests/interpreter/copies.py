"""Items of lists, and sums over the copies of a node."""

from interpreter.expressions import evaluate, form
from interpreter.values import OPERATORS


def _copies(scope, tree):
    return scope.world.copies_of(getattr(tree, "name", None))


@form("[")
def item(scope, call):
    target, index = call.arguments[0], int(evaluate(call.arguments[1], scope)) - 1
    return scope.read(copies[index]) if (copies := _copies(scope, target)) else evaluate(target, scope)[index]


@form("dot")
def dot(scope, call):
    family, weights = call.arguments
    total = 0
    for index, copy in enumerate(_copies(scope, family)):
        if others := _copies(scope, weights):
            weight = scope.read(others[index])
        else:
            weight = evaluate(weights, scope.but(own=scope.own | {".j": index + 1}))
        weight = weight[index] if isinstance(weight, list | tuple) else weight
        total = OPERATORS["+"](total, OPERATORS["*"](weight, scope.read(copy)))
    return total
