"""How mathematics is spelled as plain text and as HTML. Where parentheses go is the printer's business."""

import html
import re
import unicodedata
from collections.abc import Mapping
from typing import ClassVar

from simdag_cli.describe.graph.model import printable
from simdag_cli.expr.tokens import NAME

# By the names that LaTeX gives them. Unicode spells lambda without its b.
GREEK = {
    unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").lower(): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
GREEK |= {name.title(): letter.upper() for name, letter in GREEK.items() if letter.upper() in "ΓΔΘΛΞΠΣΦΨΩ"}
_PLAIN_NAME = re.compile(NAME)


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


class TextNotation:
    """The syntax of expressions, with the time in square brackets."""

    signs: ClassVar[Mapping[str, str]] = {"*": "*", "/": "/", "!": "!", ",": ", ", "[": "[", "]": "]", "-x": "-"}
    raises_exponents: ClassVar[bool] = False

    def sign(self, operator: str) -> str:
        """An operator with the space around it. `-x` is the minus in front of a value."""
        return self.signs.get(operator) or f" {self.words(operator)} "

    def words(self, text: str) -> str:
        """Any text, kept from being read as markup."""
        return one_line(text)

    def variable(self, name: str) -> str:
        return self.words(name if _PLAIN_NAME.fullmatch(name) else f"`{name}`")

    def symbol(self, name: str) -> str:
        """A param, or a letter of a formula such as `H_0`."""
        return self.variable(name)

    def function(self, name: str) -> str:
        return self.words(name)

    def label(self, text: str) -> str:
        return self.words(f"'{text}'" if '"' in text else f'"{text}"')

    def number(self, digits: str) -> str:
        """A number without its sign."""
        return digits

    def at(self, value: str, time: str) -> str:
        return f"{value}[{time}]"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{exponent}"

    def indicator(self, condition: str) -> str:
        """A condition that counts as 0 or 1."""
        return f"({condition})"


class Html(TextNotation):
    signs: ClassVar[Mapping[str, str]] = {
        **TextNotation.signs,
        "*": "\u2009·\u2009",
        "-": " − ",
        "-x": "−",
        "<=": " ≤ ",
        ">=": " ≥ ",
        "!=": " ≠ ",
        "==": " = ",
        "&": " and ",
        "|": " or ",
        "!": "not ",
        "%in%": " ∈ ",
        "%%": " mod ",
        "%/%": " div ",
    }
    raises_exponents: ClassVar[bool] = True

    def words(self, text: str) -> str:
        return html.escape(one_line(text))

    def variable(self, name: str) -> str:
        return f"<var>{self.words(name)}</var>"

    def symbol(self, name: str) -> str:
        head, tail = split_symbol(name)
        return self.variable(GREEK.get(head, head)) + (f"<sub>{tail}</sub>" if tail else "")

    def function(self, name: str) -> str:
        return self.symbol(name) if is_letter(name) else self.words(name)

    def at(self, value: str, time: str) -> str:
        return f"{value}<sub>{time}</sub>"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}<sup>{exponent}</sup>"

    def indicator(self, condition: str) -> str:
        return f"<b>1</b>({condition})"


def is_letter(function: str) -> bool:
    """Whether a function is set as a symbol, as Φ and S₀ are, and not as a word, as the Gamma law is."""
    return function == "Phi" or len(function) == 1 or bool(split_symbol(function)[1])


def split_symbol(name: str) -> tuple[str, str]:
    """Splits `beta_1` or `H_0` into a letter and its subscript. Other names stay whole."""
    head, _, tail = name.partition("_")
    is_short = head in GREEK or re.fullmatch("[A-Za-z]", head)
    return (head, tail) if is_short and re.fullmatch("[A-Za-z0-9]+", tail) else (name, "")
