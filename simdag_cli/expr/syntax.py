"""The tree that the parser builds. Every part keeps its span."""

from collections.abc import Iterator

from simdag_cli.errors import Location, SpecError, fault, shortened
from simdag_cli.places import Place
from simdag_cli.records import record

# The function of the call that `x[k]` is.
INDEX = "["


@record
class Span:
    """The characters `start` to `end` of an expression's text, and where that text stands."""

    source: str
    place: Place
    start: int
    end: int

    @property
    def text(self) -> str:
        """The words of the span on one line, cut short for use in a message."""
        return shortened(" ".join(self.source[self.start : self.end].split()), 80)

    def to(self, other: "Span") -> "Span":
        return Span(self.source, self.place, self.start, other.end)

    def location(self) -> Location:
        return self.place.within(self.source, self.start, self.end)

    def fault(self, message: str, hint: str = "", *, topic: str = "") -> SpecError:
        return fault(message, self.location(), hint, topic=topic)


@record
class Literal:
    """A number, a boolean, text, or NA (None)."""

    span: Span
    value: bool | int | float | str | None


@record
class Name:
    """A word that names a variable, a param or a function."""

    span: Span
    name: str


@record
class Group:
    """Parentheses, which matter because they mark a random term."""

    span: Span
    inner: "Tree"


@record
class Prefix:
    """An operator before its one operand, as in `-x` or `!x`."""

    span: Span
    operator: str
    operand: "Tree"


@record
class Chain:
    """Operands joined by operators of one precedence. It is flat, so a long sum needs no deep recursion."""

    span: Span
    operands: tuple["Tree", ...]
    operators: tuple[str, ...]


@record
class Call:
    """A call; `[a, b]` is a call of `c`, and `x[k]` one of `INDEX`."""

    span: Span
    function: Name
    arguments: tuple["Tree", ...]
    keywords: tuple[tuple[Name, "Tree"], ...] = ()


Tree = Literal | Name | Group | Prefix | Chain | Call


def subtrees(tree: Tree) -> Iterator[Tree]:
    """A tree and all within it, from left to right."""
    yield tree
    match tree:
        case Group(_, inner) | Prefix(_, _, inner):
            yield from subtrees(inner)
        case Chain(_, operands, _):
            for operand in operands:
                yield from subtrees(operand)
        case Call(_, _, arguments, keywords):
            for argument in (*arguments, *(value for _, value in keywords)):
                yield from subtrees(argument)


def names_in(tree: Tree) -> Iterator[Name]:
    return (part for part in subtrees(tree) if isinstance(part, Name))
