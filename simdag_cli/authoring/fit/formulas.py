"""The parents that a skeleton's formula names. Its coefficients are only stand-ins."""

from collections.abc import Collection, Iterator

from simdag_cli.expr.syntax import Chain, Group, Literal, Name, Prefix, Tree, names_in


def linear_parents(tree: Tree, constants: Collection[str], categorical: Collection[str]) -> Iterator[Name]:
    """Raises `SpecError` for any other term, since fitting its variables instead would give another model."""

    def varies(part: Tree) -> bool:
        return any(name.name not in constants for name in names_in(part))

    def is_multiple(product: Chain) -> bool:
        factors = zip(("*", *product.operators), product.operands, strict=True)
        return [operator for operator, factor in factors if varies(factor)] == ["*"]

    match tree:
        case _ if not varies(tree):
            parts = []
        case Name():
            yield tree
            return
        case Group(_, inner) | Prefix(_, "-" | "+", inner):
            parts = [inner]
        case Chain(_, (Name() as name, Literal()), ("==",)) if name.name in categorical:
            parts = [name]
        case Chain(_, operands, operators) if {*operators} <= {"+", "-"}:
            parts = list(operands)
        case Chain(_, operands, operators) if {*operators} <= {"*", "/"} and is_multiple(tree):
            parts = list(operands)
        case _:
            hint = "parents enter linearly; give this term a column and a node of its own, or leave it out"
            raise tree.span.fault(f"`{tree.span.text}` cannot be fitted", hint)
    for part in parts:
        yield from linear_parents(part, constants, categorical)
