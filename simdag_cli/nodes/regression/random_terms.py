"""Random intercepts and slopes, in the syntax of R's lme4."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from simdag_cli.errors import SpecError, fault
from simdag_cli.expr import operators
from simdag_cli.expr.ops import RandomEffect
from simdag_cli.expr.syntax import Chain, Group, Name, Span, Tree
from simdag_cli.expr.term import Term, Trait, compound, invalid
from simdag_cli.expr.types import INVALID, NUMBER
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.regression.random_term_syntax import bar_of, intercept_mark, summands
from simdag_cli.numerics.cholesky import cholesky
from simdag_cli.places import Place
from simdag_cli.samplers.parameter import FINITE, NON_NEGATIVE

_OR_HINT = "write a logical or as `I(A | B)`"


class RandomTerm(NamedTuple):
    """One term after `/` and `||` are expanded. A slope of None is the intercept."""

    slopes: Sequence[Tree | None]
    groups: tuple[Name, ...]
    span: Span

    def __str__(self) -> str:
        left = [slope.span.text if slope else "1" for slope in self.slopes]
        left = left if self.slopes[0] is None else ["0", *left]
        return f"({' + '.join(left)}|{':'.join(group.name for group in self.groups)})"


def mixed_formula(node: Node, context: Context, tree: Tree, suffix: str) -> Term:
    """The linear predictor of a formula that has random terms."""
    field, parts = "var_corr" + suffix, summands(tree)
    signed = [(sign, context.number(part)) for sign, part in parts if not bar_of(part)]
    try:
        terms = [term for sign, part in parts if (bar := bar_of(part)) for term in expand_bar(sign, bar, part.span)]
        entries = _entries(getattr(node, field), terms, field, node.place_of(field))
    except SpecError as error:
        context.report(error)
        return invalid(tree.span)
    drawn = Counter[tuple[str, ...]]()
    for term, (entry, place) in zip(terms, entries, strict=True):
        signed += [("+", part) for part in _effects(context, term, entry, place, suffix, drawn)]
    (first_sign, first), *others = signed
    first = operators.prefix(first_sign, first, first.span) if first.type != INVALID else first
    if not others:
        return first
    return operators.chain([first, *(part for _, part in others)], [sign for sign, _ in others], tree.span)


def expand_bar(sign: str, bar: Chain, span: Span) -> list[RandomTerm]:
    """The terms that one `(… | …)` stands for, in the order of their entries in `var_corr`."""
    if sign == "-":
        raise span.fault("a random term cannot be subtracted", _OR_HINT)
    if len(bar.operands) > 2:
        raise span.fault("a random term has only one bar", _OR_HINT)
    slopes: list[Tree | None] = []
    has_intercept = True
    for part_sign, part in summands(bar.operands[0]):
        mark = intercept_mark(part_sign, part)
        if mark is None and part_sign == "-":
            raise part.span.fault("only 1 can be subtracted in a random term")
        has_intercept = has_intercept if mark is None else mark
        slopes += [part] if mark is None else []
    slopes = [None, *slopes] if has_intercept else slopes
    if not slopes:
        raise span.fault("this random term has neither an intercept nor a slope")
    sets = [[slope] for slope in slopes] if bar.operators[0] == "||" else [slopes]
    return [RandomTerm(one, groups, span) for groups in _groupings(bar.operands[1]) for one in sets]


def _groupings(tree: Tree) -> list[tuple[Name, ...]]:
    """The groupings of a random term: `a/b` is the groups of a, and then those of a:b."""
    match tree:
        case Name():
            return [(tree,)]
        case Group(_, inner):
            return _groupings(inner)
        case Chain(_, operands, signs) if set(signs) == {"/"}:
            found: list[tuple[Name, ...]] = []
            for operand in operands:
                outer = found[-1] if found else ()
                found += [outer + groups for groups in _groupings(operand)]
            return found
        case Chain(_, operands, signs) if set(signs) == {":"} and all(isinstance(one, Name) for one in operands):
            return [tuple(name for operand in operands for name in _groupings(operand)[0])]
    raise tree.span.fault("the groups of a random term are a variable, `a:b` or `a/b`", _OR_HINT)


def _entries(written: Any, terms: Sequence[RandomTerm], field: str, place: Place) -> list[tuple[Any, Place]]:
    """Each term's variance or covariance matrix, and where it stands."""
    if written is None:
        hint = f"give its variance, or {_OR_HINT}"
        raise terms[0].span.fault(f"the random term `{terms[0].span.text}` needs `{field}`", hint)
    is_single = not isinstance(written, list) or (written and all(map(_is_row, written)))
    entries = [(written, place)] if is_single else [(entry, place.child(index)) for index, entry in enumerate(written)]
    if len(entries) != len(terms):
        message = f"`{field}` needs one entry for each random term, and has {len(entries)} for {len(terms)}"
        raise fault(message, place.location(), f"the terms are {', '.join(map(str, terms))}")
    return entries


def _is_row(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, Expression) for item in value)


def _covariances(context: Context, term: RandomTerm, entry: Any, place: Place) -> list[list[float]] | None:
    size = len(term.slopes)
    rows = entry if isinstance(entry, list) else [[entry]]
    if len(rows) != size or not all(_is_row(row) and len(row) == size for row in rows):
        needed = "one variance" if size == 1 else f"a {size} by {size} covariance matrix"
        context.error(f"`{term}` needs {needed}", place, "" if size == 1 else "or use `||` and list the variances")
        return None
    matrix = [
        [context.constant(cell, NON_NEGATIVE if i == j else FINITE) for j, cell in enumerate(row)]
        for i, row in enumerate(rows)
    ]
    known = [[cell for cell in row if cell is not None] for row in matrix]
    if known != matrix:
        return None
    if not all(math.isclose(known[i][j], known[j][i]) for i in range(size) for j in range(i)):
        context.error("a covariance matrix must be symmetric", place)
        return None
    return known


def _symbol(context: Context, stream: int, letter: str) -> str:
    """How an effect is printed. Two parts of a node share a symbol only if they share the draw."""
    symbols = context.findings.effect_symbols
    number = sum(symbol.startswith(letter) for symbol in symbols.values())
    return symbols.setdefault(stream, f"{letter}_{number}")


def _effects(
    context: Context, term: RandomTerm, entry: Any, place: Place, suffix: str, drawn: Counter[tuple[str, ...]]
) -> list[Term]:
    """Each coefficient of a term times its slope. `drawn` counts the coefficients so far of each grouping."""
    groups = [context.term(group) for group in term.groups]
    slopes = [context.number(slope) if slope else None for slope in term.slopes]
    matrix = _covariances(context, term, entry, place)
    lower = cholesky(matrix) if matrix else None
    factor = [] if lower is None else [row[: index + 1] for index, row in enumerate(lower.tolist())]
    if matrix and not factor:
        hint = "no covariance can exceed the product of the two standard deviations"
        context.error("this is not a covariance matrix: it is not positive semi-definite", place, hint)
    if not matrix or not factor or any(group.type == INVALID for group in groups):
        return [invalid(term.span)]
    names = tuple(sorted(group.name for group in term.groups))
    key_order = tuple(sorted(range(len(groups)), key=lambda index: term.groups[index].name))
    streams = [context.stream("random_effect", suffix, *names, drawn[names] + index) for index in range(len(slopes))]
    drawn[names] += len(slopes)
    details = [
        RandomEffect(_symbol(context, stream, "a" if suffix == "_zero" else "b"), key_order, tuple(streams), tuple(row))
        for stream, row in zip(streams, factor, strict=True)
    ]
    effects = [compound("random_effect", NUMBER, term.span, groups, detail, Trait.PERSONAL) for detail in details]
    note = f"drawn once for each {':'.join(group.name for group in term.groups)}"
    if len(effects) == 1:
        context.equation("effect ~ Normal(0, sqrt(variance))", note, effect=effects[0], variance=matrix[0][0])
    else:
        context.equation("effects ~ MultivariateNormal(0, matrix)", note, effects=effects, matrix=matrix)
    return [
        operators.chain([effect, slope], ["*"], term.span) if slope else effect
        for effect, slope in zip(effects, slopes, strict=True)
    ]
