"""Text to tokens. Typographic signs, as in a formula pasted from a PDF, count as their plain forms."""

import re
from typing import NamedTuple

from simdag_cli import limits
from simdag_cli.errors import fault
from simdag_cli.expr.syntax import Span
from simdag_cli.places import Place

NAME = r"(?:[^\W\d]|\.(?![0-9]))[\w.\u0300-\u036f\u0900-\u0dff]*"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b\ufeff]+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)
    | (?P<operator>\*\*|%%|%/%|%in%|[<>=!]=|&&|\|\||[-+*/^:<>!&|~=,()\[\]−–‐‑×·⋅∗÷≤≥≠∼˜ˆ])
    | (?P<name>{NAME})
    | (?P<quoted_name>`[^`]+`)
    | (?P<text>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[“”„][^“”]*[“”]|[‘’][^‘’]*[‘’])""",
    re.VERBOSE | re.DOTALL,
)
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | {"÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "∼": "~", "˜": "~", "ˆ": "^"}
)
_SYNONYMS = {"**": "^", "&&": "&", "and": "&", "or": "|", "not": "!"}
_HINTS = {
    "$": "write the variable's name alone, without `data$`",
    "%": "the operators with `%` are `%%`, `%/%` and `%in%`; write 5% as 0.05",
    "{": "group with parentheses",
    "#": "a comment cannot stand inside an expression",
}


class Token(NamedTuple):
    """One word, number, text or sign of an expression."""

    kind: str
    text: str
    span: Span


def tokenize(source: str, place: Place) -> list[Token]:
    if len(source) > limits.EXPRESSION_CHARACTERS:
        raise fault(f"this expression is longer than {limits.EXPRESSION_CHARACTERS:,} characters", place.location())
    tokens, position = [], 0
    while position < len(source):
        match = _TOKEN.match(source, position)
        if match is None:
            character, span = source[position], Span(source, place, position, position + 1)
            if character in "\"'`“”„‘’":
                raise span.fault("this quote is never closed")
            raise span.fault(f"unexpected character {character!r}", _HINTS.get(character, ""))
        if match.lastgroup != "space":
            tokens.append(_token(str(match.lastgroup), match.group(), Span(source, place, position, match.end())))
        position = match.end()
    return [*tokens, Token("end", "", Span(source, place, position, position))]


def _token(kind: str, text: str, span: Span) -> Token:
    if kind == "text":
        return Token(kind, re.sub(r"""\\(["'\\])""", r"\1", text[1:-1]), span)
    if kind == "quoted_name":
        return Token(kind, text[1:-1], span)
    if kind != "name":
        text = text.translate(_PLAIN_SIGNS)
    return Token("operator", _SYNONYMS[text], span) if text in _SYNONYMS else Token(kind, text, span)
