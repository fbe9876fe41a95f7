"""Tokens to a tree, by precedence climbing."""

import math

from simdag_cli import limits
from simdag_cli.errors import SpecError
from simdag_cli.expr.syntax import INDEX, Call, Chain, Group, Literal, Name, Prefix, Tree
from simdag_cli.expr.tokens import Token, tokenize
from simdag_cli.places import NOWHERE, Place

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_NOT, _COMPARISON, _MODULO, _NEGATE, _POWER = 3, 4, 7, 9, 10
PRECEDENCE = {
    "|": 1,
    "||": 1,
    "&": 2,
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "%%": _MODULO,
    "%/%": _MODULO,
    "%in%": _MODULO,
    ":": 8,
    "^": _POWER,
}
WORDS: dict[str, bool | float | None] = {
    **dict.fromkeys(("TRUE", "true", "True"), True),
    **dict.fromkeys(("FALSE", "false", "False"), False),
    **dict.fromkeys(("Inf", "inf", ".inf"), math.inf),
    "NA": None,
    "pi": math.pi,
}


def parse(source: str, place: Place = NOWHERE, start: int = 0) -> Tree:
    """The tree of an expression, which may begin with `~`. Characters before `start` are passed over."""
    parser = _Parser([token for token in tokenize(source, place) if token.span.start >= start])
    parser.accept("~")
    tree = parser.expression(0)
    if parser.next.kind != "end":
        raise parser.unexpected()
    return tree


def parse_sides(source: str, place: Place = NOWHERE) -> tuple[Tree, Tree]:
    """The trees of both sides of a model formula, such as `Y ~ A + L`."""
    parser = _Parser(tokenize(source, place))
    left = None if parser.next[:2] == ("operator", "~") else parser.expression(0)
    if left is None or parser.next.kind == "end":
        raise parser.tokens[0].span.fault("this formula has no response", "write it as `Y ~ A + L`")
    if not parser.accept("~"):
        raise parser.unexpected()
    right = parser.expression(0)
    if parser.next[:2] == ("operator", "~"):
        raise parser.next.span.fault("a formula has only one `~`")
    if parser.next.kind != "end":
        raise parser.unexpected()
    return left, right


class _Parser:
    """Reads the tokens of one expression into a tree, by the precedence of their operators."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def advance(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, *operators: str) -> Token | None:
        return self.advance() if self.next.kind == "operator" and self.next.text in operators else None

    def precedence(self) -> int:
        return PRECEDENCE.get(self.next.text, -1) if self.next.kind == "operator" else -1

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise self.next.span.fault(
                f"this expression is nested more than {limits.EXPRESSION_DEPTH} levels deep",
                "move a part of it into an `identity` node, or use `case_when`",
            )

    def expression(self, above: int) -> Tree:
        outer_depth = self.depth
        self.descend()
        tree = self.operand()
        while (level := self.precedence()) > above:
            operands, operators = [tree], list[str]()
            while self.precedence() == level and not (operators and level == _MODULO):
                if operators and level == _COMPARISON:
                    raise self.next.span.fault("comparisons cannot be chained", "write `a < x & x < b`")
                operators.append(self.advance().text)
                operands.append(self.expression(_NEGATE if level == _POWER else level))
            tree = Chain(tree.span.to(operands[-1].span), tuple(operands), tuple(operators))
            if operators[0] == ":" and any(map(_is_number, operands)):
                raise tree.span.fault(
                    "`:` multiplies variables and does not make a range", "use `*`, or list the values: `c(1, 2, 3)`"
                )
            self.descend()
        self.depth = outer_depth
        return tree

    def operand(self) -> Tree:
        if sign := self.accept("-", "+", "!"):
            operand = self.expression(_NOT if sign.text == "!" else _NEGATE)
            return Prefix(sign.span.to(operand.span), sign.text, operand)
        if opening := self.accept("("):
            inner = self.expression(0)
            return Group(opening.span.to(self.close(opening).span), inner)
        if opening := self.accept("["):
            return self.call(Name(opening.span, "c"), opening)
        if self.next.kind in ("operator", "end"):
            raise self.unexpected()
        token = self.advance()
        if token.kind == "number":
            is_whole = token.text.isdigit() and len(token.text) < 16
            return Literal(token.span, int(token.text) if is_whole else float(token.text))
        if token.kind == "text":
            return Literal(token.span, token.text)
        if token.kind == "name" and token.text in WORDS:
            return Literal(token.span, WORDS[token.text])
        name = Name(token.span, token.text)
        if opening := self.accept("["):
            index = self.expression(0)
            return Call(name.span.to(self.close(opening).span), Name(opening.span, INDEX), (name, index))
        opening = self.accept("(")
        return self.call(name, opening) if opening else name

    def call(self, function: Name, opening: Token) -> Call:
        arguments: list[Tree] = []
        keywords: list[tuple[Name, Tree]] = []
        more = self.next[:2] not in (("operator", ")"), ("operator", "]"))
        while more:
            if self.next.kind == "name" and self.tokens[self.position + 1][:2] == ("operator", "="):
                keyword = self.advance()
                self.advance()
                keywords.append((Name(keyword.span, keyword.text), self.expression(0)))
            else:
                arguments.append(self.expression(0))
            more = self.accept(",") is not None
        return Call(function.span.to(self.close(opening).span), function, tuple(arguments), tuple(keywords))

    def close(self, opening: Token) -> Token:
        if closing := self.accept(")" if opening.text == "(" else "]"):
            return closing
        if self.next.kind == "end":
            raise opening.span.fault(f"this `{opening.text}` is never closed")
        raise self.unexpected()

    def unexpected(self) -> SpecError:
        token = self.next
        if token.kind == "end":
            return token.span.fault("the expression ends too early" if self.position else "the expression is empty")
        if token.kind != "operator" or token.text == "(":
            return token.span.fault(f"an operator is missing before `{token.span.text}`", "to multiply, write `*`")
        hints = {
            "=": "to compare, write `==`",
            "~": "a formula has no left-hand side; start it at the `~`",
            ",": "decimals are written with a point: 0.5",
        }
        return token.span.fault(f"unexpected `{token.span.text}`", hints.get(token.text, ""))


def _is_number(tree: Tree) -> bool:
    match tree:
        case Group(_, inner) | Prefix(_, "-" | "+", inner):
            return _is_number(inner)
    return isinstance(tree, Literal)
