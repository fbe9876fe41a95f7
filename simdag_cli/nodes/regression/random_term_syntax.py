"""Tells a random term, such as `(1|g)`, from a logical or."""

from simdag_cli.errors import SpecError
from simdag_cli.expr.syntax import Chain, Group, Literal, Prefix, Tree, subtrees

_BARS = ("|", "||")
_WHERE = (
    "they are summands in the formula of a node that takes `var_corr`, such as gaussian;"
    " for a logical or, compare each side: `A > 0 | B > 0`"
)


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
        slope_signs = [sign for sign, summand in left if intercept_mark(sign, summand) is None]
        # `1 - A | B` subtracts a variable, which no random term does.
        if len(slope_signs) < len(left) and "-" not in slope_signs:
            raise misplaced(part)
