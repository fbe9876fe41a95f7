"""The numeric functions of expressions: their arguments and types. `meanings.py` has their values."""

import numpy as np

from simdag_cli.expr.calls import Arguments, Function
from simdag_cli.expr.checks import need_constant, need_numbers
from simdag_cli.expr.meanings import applied
from simdag_cli.expr.operators import arithmetic_type
from simdag_cli.expr.ops import MathematicsOp
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import INTEGER, NUMBER, ValueType


def _numeric(
    op: MathematicsOp,
    required: tuple[str, ...] = ("x",),
    optional: tuple[str, ...] = (),
    *,
    gives: ValueType | None = NUMBER,
    variadic: bool = False,
) -> Function:
    """A function of numbers. With `gives=None`, whole numbers stay whole."""

    def build(call: Arguments) -> Term:
        args = [*call.given, *call.options.values()]
        need_numbers(args)
        return applied(op, gives or arithmetic_type(args), call.span, args, tuple(call.options))

    return Function(op, build, required, optional, variadic)


def _interp(call: Arguments) -> Term:
    x, xs, ys = call.given
    need_numbers([x])
    for points in (xs, ys):
        if points.type.kind != "list" or len(points.args) != len(xs.args) or len(points.args) < 2:
            raise points.span.fault("`interp` needs two lists of equal length, with at least two values each")
        need_numbers(points.args)
        for point in points.args:
            need_constant(point, "a point of `interp`")
    knots = np.array([point.constant for point in xs.args], float)
    if not (np.isfinite(knots).all() and (np.diff(knots) > 0).all()):
        raise xs.span.fault("the x values of `interp` must be finite and increasing")
    return applied("interp", NUMBER, call.span, [x, xs, ys])


_OF_ONE_NUMBER: tuple[MathematicsOp, ...] = (
    "log1p", "log2", "log10", "exp", "expm1", "sqrt", "floor", "ceiling", "sin", "cos",
    "tan", "atan", "sinh", "cosh", "tanh", "gamma", "lgamma", "expit", "logit", "as.numeric",
)  # fmt: skip
MATHEMATICS = (
    *map(_numeric, _OF_ONE_NUMBER),
    _numeric("log", optional=("base",)),
    _numeric("abs", gives=None),
    _numeric("sign", gives=INTEGER),
    _numeric("as.integer", gives=INTEGER),
    _numeric("round", optional=("digits",)),
    _numeric("pmin", ("x", "y"), gives=None, variadic=True),
    _numeric("pmax", ("x", "y"), gives=None, variadic=True),
    _numeric("clip", ("x", "lower", "upper"), gives=None),
    _numeric("choose", ("n", "k")),
    Function("interp", _interp, ("x", "xs", "ys")),
)
