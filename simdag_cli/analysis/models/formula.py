"""Expands a model formula into its terms, by the rules of Wilkinson and Rogers that R follows."""

from collections.abc import Iterable, Sequence
from itertools import product

from simdag_cli.expr.parser import parse_sides
from simdag_cli.expr.syntax import Call, Chain, Group, Literal, Name, Prefix, Span, Tree, names_in
from simdag_cli.places import Place
from simdag_cli.records import record

# The positions of the variables that a term multiplies. The intercept multiplies none.
Interaction = frozenset[int]
INTERCEPT: Interaction = frozenset()
SPECIALS = ("offset", "strata", "cluster")
_MOST_TERMS = 5000


@record
class ModelFormula:
    """A formula with its operators worked out.

    Each of `terms` lists positions in `variables`; main effects come first, as in R. `specials` are the calls of
    `offset`, `strata` and `cluster`, which have no coefficient.
    """

    response: Tree
    has_intercept: bool
    variables: tuple[Tree, ...]
    terms: tuple[tuple[int, ...], ...]
    specials: tuple[Call, ...]

    def calls_of(self, function: str) -> list[Call]:
        return [call for call in self.specials if call.function.name == function]


def read_formula(text: str, place: Place, columns: Iterable[str]) -> ModelFormula:
    """Raises `SpecError`. A `.` stands for those of the `columns` that the response does not read."""
    response, right_side = parse_sides(text, place)
    in_response = {name.name for name in names_in(response)}
    expansion = _Expansion([name for name in columns if name not in in_response and not name.startswith(".")])
    terms = expansion.summed([INTERCEPT], right_side)
    variables = expansion.variables
    specials, ordinary = [], []
    for term in sorted(filter(None, terms), key=len):
        parts = [variables[position] for position in sorted(term)]
        calls = [part for part in parts if isinstance(part, Call) and part.function.name in SPECIALS]
        if calls and len(parts) > 1:
            hint = "for an effect in each stratum, write `A:factor(g) + strata(g)`"
            name = calls[0].function.name
            raise calls[0].span.fault(f"`{name}` cannot be part of an interaction", hint * (name == "strata"))
        if len(parts) == 1 and compact(name_of(parts[0])) == compact(name_of(response)):
            raise parts[0].span.fault(f"`{name_of(response)}` stands on both sides of the formula")
        specials += calls
        ordinary += [] if calls else [tuple(sorted(term))]
    return ModelFormula(response, INTERCEPT in terms, tuple(variables), tuple(ordinary), tuple(specials))


def name_of(tree: Tree) -> str:
    """A variable's name in the names of coefficients: its text, on one line."""
    if isinstance(tree, Name):
        return tree.name
    span = tree.span
    return " ".join(span.source[span.start : span.end].split())


def compact(name: str) -> str:
    """A name without the spaces and backticks that do not tell two names apart."""
    return "".join(name.replace("`", "").replace("'", '"').split())


class _Expansion:
    """Expands the parts of one formula, and numbers its variables in the order in which they first appear."""

    def __init__(self, other_columns: Sequence[str]) -> None:
        self.variables: list[Tree] = []
        self._positions: dict[str, int] = {}
        self._other_columns = other_columns

    def summed(self, terms: list[Interaction], tree: Tree, adds: bool = True) -> list[Interaction]:
        """The terms so far, with those of a tree added or removed."""
        match tree:
            case Chain(_, operands, operators) if operators[0] in ("+", "-") and adds:
                for operator, operand in zip(("+", *operators), operands, strict=True):
                    terms = self.summed(terms, operand, operator == "+")
                return terms
            case Prefix(_, "+" | "-" as sign, operand):
                return self.summed(terms, operand, adds == (sign == "+"))
            case Literal(_, 0 | 1 as number):
                others = [term for term in terms if term != INTERCEPT]
                return [INTERCEPT, *others] if adds == bool(number) else others
            case Group(_, Literal() | Prefix(_, "+" | "-", Literal()) as inner):
                return self.summed(terms, inner, adds)
        changed = self._expanded(tree)
        return _distinct([*terms, *changed], tree.span) if adds else [term for term in terms if term not in changed]

    def _expanded(self, tree: Tree) -> list[Interaction]:
        match tree:
            case Group(span, Chain(_, _, ("|" | "||", *_))):
                hint = "allow for groups with `cluster`, or use a method in R or Python; a logical or is `I(A | B)`"
                raise span.fault("the built-in models have no random effects", hint)
            case Group(_, inner):
                return self._expanded(inner)
            case Chain(_, _, ("+" | "-", *_)) | Prefix(_, "+" | "-", _):
                terms = self.summed([INTERCEPT], tree)
                if INTERCEPT not in terms:
                    raise tree.span.fault(
                        "the intercept cannot be removed inside parentheses", "arithmetic needs `I(…)`"
                    )
                return [term for term in terms if term != INTERCEPT]
            case Chain(span, (base, exponent), ("^",)):
                return self._power(base, exponent, span)
            case Chain(span, operands, ("*" | "/" | ":" | "%in%", *_) as operators):
                terms = self._expanded(operands[0])
                for operator, operand in zip(operators, operands[1:], strict=True):
                    if isinstance(operand, Call) and operand.function.name == "c":
                        raise span.fault("in a formula, `%in%` nests terms", f"write `I({span.text})`")
                    terms = _distinct(_joined(terms, operator, self._expanded(operand)), span)
                return terms
            case Literal(span):
                hint = "the coefficients are estimated, so leave them out; arithmetic needs `I(…)`"
                raise span.fault(f"`{span.text}` cannot be a term of a model", hint)
            case Name(span, "."):
                return [self._variable(Name(span, column)) for column in self._other_columns]
        return [self._variable(tree)]

    def _power(self, base: Tree, exponent: Tree, span: Span) -> list[Interaction]:
        """Expands a power such as `(A + B + C)^2`. R reads `L^2` as `L`, which nobody means."""
        terms = crossed = self._expanded(base)
        order = exponent.value if isinstance(exponent, Literal) else None
        if len(terms) < 2 or not isinstance(order, int) or order < 1:
            raise span.fault("in a formula, `^` crosses terms, as in `(A + B + C)^2`", f"write `I({span.text})`")
        for _ in range(min(order, len(terms)) - 1):
            crossed = _distinct(_joined(terms, ":", crossed), span)
        return crossed

    def _variable(self, tree: Tree) -> Interaction:
        key = tree.name if isinstance(tree, Name) else _without_layout(tree)
        if key not in self._positions:
            self._positions[key] = len(self.variables)
            self.variables.append(tree)
        return frozenset([self._positions[key]])


def _without_layout(tree: Tree) -> str:
    """The text of a tree without its spaces, unless it holds quotes, in which they may matter."""
    text = name_of(tree)
    return text if any(quote in text for quote in "\"'`") else compact(text)


def _joined(left: list[Interaction], operator: str, right: list[Interaction]) -> Iterable[Interaction]:
    if operator in ("*", "/"):
        yield from left
    if operator == "*":
        yield from right
    if operator == "/":
        left = [INTERCEPT.union(*left)]
    if operator == "%in%":
        right = [INTERCEPT.union(*right)]
    yield from (first | second for first, second in product(left, right))


def _distinct(terms: Iterable[Interaction], span: Span) -> list[Interaction]:
    found: dict[Interaction, None] = {}
    for term in terms:
        found[term] = None
        if len(found) > _MOST_TERMS:
            raise span.fault(f"this formula has more than {_MOST_TERMS:,} terms")
    return list(found)
