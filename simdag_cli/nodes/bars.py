"""Tells a random term, such as `(1|g)`, from a logical or."""

from simdag_cli.errors import SpecError
from simdag_cli.expr.syntax import Chain, Group, Literal, Prefix, Tree, subtrees

_BARS = ("|", "||")
_WHERE = "they work as summands in gaussian, binomial, poisson, negative_binomial and zeroinfl formulas"


def summands(tree: Tree) -> list[tuple[str, Tree]]:
    """Each part of a sum, after its sign."""
    if isinstance(tree, Chain) and tree.operators[0] in ("+", "-"):
        return list(zip(("+", *tree.operators), tree.operands, strict=True))
    return [("+", tree)]


def bar_of(tree: Tree) -> Chain | None:
    """The inside of `(a | b)` or `(a || b)`."""
    if isinstance(tree, Group) and isinstance(tree.inner, Chain) and tree.inner.operators[0] in _BARS:
        return tree.inner
    return None


def intercept_mark(sign: str, tree: Tree) -> bool | None:
    """Whether this summand on the left of a bar asks for an intercept (1) or for none (0, -1); None for a slope."""
    if isinstance(tree, Prefix) and tree.operator == "-":
        sign, tree = "-" if sign == "+" else "+", tree.operand
    if isinstance(tree, Literal) and type(tree.value) is int and tree.value in (0, 1):
        return tree.value == 1 and sign == "+"
    return None


def misplaced(tree: Tree) -> SpecError:
    return tree.span.fault(f"a random term such as `{tree.span.text}` cannot stand here", _WHERE)


def refuse_random_terms(tree: Tree) -> None:
    """Raises `SpecError` for a bar after a 0 or a 1, which nobody means as a logical or."""
    for part in subtrees(tree) if "|" in tree.span.source else ():
        left = summands(part.operands[0]) if isinstance(part, Chain) and part.operators[0] in _BARS else []
        if any(intercept_mark(*summand) is not None for summand in left):
            raise misplaced(part)
