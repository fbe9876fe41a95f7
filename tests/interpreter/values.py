"""Single values, and the operators on them. NA is None, a label is its text, and a list is a list."""

import math
import operator


class RunMustStop(Exception):
    """The manual says that this run ends with an error."""


def holds(value):
    """Whether a condition holds. One that is NA does not."""
    return value is not None and bool(value)


def spreading_na(function):
    """The function, but giving NA for any NA argument, and where arithmetic has no answer."""

    def call(*arguments, **keywords):
        if None in arguments:
            return None
        try:
            result = function(*arguments, **keywords)
        except ValueError:
            return None
        except OverflowError:
            return math.inf
        return None if result != result else result

    return call


def sign(x):
    return (x > 0) - (x < 0)


def divide(x, y):
    return x / y if y else x * math.inf


def power(x, y):
    if x == 1 or y == 0:
        return 1.0
    return spreading_na(lambda: math.inf if x == 0 and y < 0 else math.pow(x, y))() if None not in (x, y) else None


def both(x, y):
    if x == 0 or y == 0:
        return False
    return None if None in (x, y) else True


def either(x, y):
    if holds(x) or holds(y):
        return True
    return None if None in (x, y) else False


PREFIXES = {"-": spreading_na(operator.neg), "+": spreading_na(operator.pos), "!": spreading_na(operator.not_)}
OPERATORS = {
    "+": spreading_na(operator.add),
    "-": spreading_na(operator.sub),
    "*": spreading_na(operator.mul),
    ":": spreading_na(operator.mul),
    "/": spreading_na(divide),
    "^": power,
    "&": both,
    "|": either,
}
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
