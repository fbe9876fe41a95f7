"""Linear predictors, with their random effects, and the links that turn them into means."""

import math
from collections import Counter

import numpy as np

from interpreter.expressions import evaluate, tree_of, value_of
from interpreter.functions import NORMAL, expit
from interpreter.scope import key_of, uniform
from simdag_cli.expr.syntax import Chain, Group, Literal, Name
from simdag_cli.numerics import keyed

INVERSE_LINKS = {
    "identity": lambda eta: eta,
    "log": math.exp,
    "inverse": lambda eta: 1 / eta,
    "sqrt": lambda eta: eta**2,
    "logit": expit,
    "logistic": expit,
    "probit": NORMAL.cdf,
    "cloglog": lambda eta: -math.expm1(-math.exp(eta)),
    "loglog": lambda eta: math.exp(-math.exp(-eta)),
    "cauchit": lambda eta: 0.5 + math.atan(eta) / math.pi,
}


def mean_of(node, scope, default_link, suffix=""):
    eta = predictor(node, scope, suffix)
    return None if eta is None else INVERSE_LINKS[node.get(f"link{suffix}", default_link)](eta)


def predictor(node, scope, suffix=""):
    """η, from `formula` or from `intercept`, `parents` and `betas`. It is 0 if there is none of these."""
    if f"formula{suffix}" not in node:
        pairs = zip(node.get("betas", ()), node.get("parents", ()), strict=False)
        return value_of(" + ".join([str(node.get("intercept", 0)), *(f"({b}) * {x}" for b, x in pairs)]), scope)
    if f"var_corr{suffix}" not in node:
        return value_of(node[f"formula{suffix}"], scope)
    variances = node[f"var_corr{suffix}"]
    is_matrix = isinstance(variances, list) and isinstance(variances[0], list) and np.ndim(variances[0]) == 1
    unused = iter(variances if isinstance(variances, list) and not is_matrix else [variances])
    drawn, parts = Counter(), []
    for sign, summand in _summands(tree_of(node[f"formula{suffix}"])):
        if _is_random(summand):
            for slopes, groups in _expanded(summand.inner):
                parts += _effects(slopes, groups, next(unused), drawn, scope, suffix)
        else:
            value = evaluate(summand, scope)
            parts.append(None if value is None else sign * value)
    return None if None in parts else sum(parts)


def _summands(tree):
    if isinstance(tree, Chain) and tree.operators[0] in "+-":
        return zip([1, *(1 if symbol == "+" else -1 for symbol in tree.operators)], tree.operands, strict=True)
    return [(1, tree)]


def _is_random(tree):
    return isinstance(tree, Group) and isinstance(tree.inner, Chain) and tree.inner.operators[0] in ("|", "||")


def _expanded(term):
    """The slopes (None for the intercept) and grouping variables of each term that `/` and `||` stand for."""
    left, right = term.operands
    written = [summand for _, summand in _summands(left)]
    has_intercept = not any(isinstance(one, Literal) and one.value == 0 for one in written)
    slopes = [None] * has_intercept + [one for one in written if not isinstance(one, Literal)]
    names = [right.name] if isinstance(right, Name) else [operand.name for operand in right.operands]
    is_nested = isinstance(right, Chain) and right.operators[0] == "/"
    for depth in range(1, len(names) + 1) if is_nested else [len(names)]:
        for together in [[slope] for slope in slopes] if term.operators[0] == "||" else [slopes]:
            yield together, tuple(sorted(names[:depth]))


def _effects(slopes, groups, variance, drawn, scope, suffix):
    """Each slope times its group's coefficient. `drawn` counts the coefficients that each grouping has had."""
    first, drawn[groups] = drawn[groups], drawn[groups] + len(slopes)
    key, second = scope.world.words
    for group in groups:
        value = scope.person.id if group == ".id" else scope.read(group)
        if value is None:
            return [None]
        key = key_of(key, second, np.uint64(keyed.digest(value)[0]) if isinstance(value, str) else int(value))
    purpose = (scope.node, *scope.purpose, "random_effect", suffix, *groups)
    scope.note_shared(*purpose)
    normals = [NORMAL.inv_cdf(uniform(key, *purpose, first + index)) for index in range(len(slopes))]
    rows = variance if isinstance(variance, list) else [[variance]]
    effects = np.linalg.cholesky([[value_of(cell, scope) for cell in row] for row in rows]) @ normals
    values = [1 if slope is None else evaluate(slope, scope) for slope in slopes]
    return [None if value is None else float(effect) * value for effect, value in zip(effects, values, strict=True)]
