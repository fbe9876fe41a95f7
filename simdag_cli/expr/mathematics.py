"""Numeric functions."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from simdag_cli.expr.calls import Arguments, Function
from simdag_cli.expr.checks import need_constant, need_numbers
from simdag_cli.expr.operators import arithmetic_type
from simdag_cli.expr.term import Term, applied
from simdag_cli.expr.types import INTEGER, NUMBER, ValueType
from simdag_cli.expr.values import Value, as_number
from simdag_cli.numerics.distributions.normal import normal_quantile


def expit(x: Value) -> Value:
    return 1 / (1 + np.exp(-x))


def normal_cdf(x: Value) -> Value:
    from scipy.special import ndtr

    return ndtr(x)


def _qnorm(p: Value, mean: Value = 0.0, sd: Value = 1.0) -> Value:
    inside = np.where((p >= 0) & (p <= 1), p, np.nan)
    return mean + sd * normal_quantile(np.atleast_1d(inside)).reshape(p.shape)


def _round(x: Value, digits: Value = 0.0) -> Value:
    scale = 10.0 ** np.abs(np.trunc(digits))
    rounded = np.where(digits >= 0, np.rint(x * scale) / scale, np.rint(x / scale) * scale)
    return np.where(np.isinf(rounded), x, rounded) + 0.0


def _numeric(
    name: str,
    function: Callable[..., Value],
    required: tuple[str, ...] = ("x",),
    optional: tuple[str, ...] = (),
    *,
    gives: ValueType | None = NUMBER,
    variadic: bool = False,
) -> Function:
    """A function of numbers. With `gives=None`, whole numbers stay whole."""

    def build(call: Arguments) -> Term:
        args, keywords, count = [*call.given, *call.options.values()], tuple(call.options), len(call.given)
        need_numbers(args)

        def compute(*values: Value) -> Value:
            numbers = [as_number(value) for value in values]
            return function(*numbers[:count], **dict(zip(keywords, numbers[count:], strict=True)))

        return applied(name, gives or arithmetic_type(args), call.span, args, compute, keywords)

    return Function(name, build, required, optional, variadic)


def _interp(call: Arguments) -> Term:
    x, xs, ys = call.given
    need_numbers([x])
    for points in (xs, ys):
        if points.type.kind != "list" or len(points.args) != len(xs.args) or len(points.args) < 2:
            raise points.span.fault("`interp` needs two lists of equal length, with at least two values each")
        need_numbers(points.args)
        for point in points.args:
            need_constant(point, "a point of `interp`")
    knots, heights = (np.array([point.constant for point in points.args], float) for points in (xs, ys))
    if not (np.isfinite(knots).all() and (np.diff(knots) > 0).all()):
        raise xs.span.fault("the x values of `interp` must be finite and increasing")
    return applied("interp", NUMBER, call.span, [x, xs, ys], lambda at, *_: np.interp(as_number(at), knots, heights))


_PLAIN: dict[str, Callable[[Value], Value]] = {
    "log1p": np.log1p,
    "log2": np.log2,
    "log10": np.log10,
    "exp": np.exp,
    "expm1": np.expm1,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "ceiling": lambda x: np.ceil(x) + 0.0,
    "sin": np.sin,
    "cos": np.cos,
    "expit": expit,
    "logit": lambda p: np.log(p / (1 - p)),
    "as.numeric": lambda x: x,
}
MATHEMATICS = (
    *(_numeric(name, function) for name, function in _PLAIN.items()),
    _numeric("log", lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base), optional=("base",)),
    _numeric("abs", np.abs, gives=None),
    _numeric("sign", np.sign, gives=INTEGER),
    _numeric("as.integer", np.trunc, gives=INTEGER),
    _numeric("round", _round, optional=("digits",)),
    _numeric("pmin", lambda *xs: reduce(np.minimum, xs), ("x", "y"), gives=None, variadic=True),
    _numeric("pmax", lambda *xs: reduce(np.maximum, xs), ("x", "y"), gives=None, variadic=True),
    _numeric("clip", lambda x, low, high: np.minimum(np.maximum(x, low), high), ("x", "lower", "upper"), gives=None),
    _numeric("pnorm", lambda q, mean=0.0, sd=1.0: normal_cdf((q - mean) / sd), ("q",), ("mean", "sd")),
    _numeric("qnorm", _qnorm, ("p",), ("mean", "sd")),
    Function("interp", _interp, ("x", "xs", "ys")),
)
