"""Mathematics as LaTeX. The source is ASCII and needs only amsmath, whatever the names in the spec are."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import ClassVar

from simdag_cli.describe.equations.notation import GREEK, TextNotation, is_letter, one_line, split_symbol

_MATHEMATICAL = {
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    "<": "<",
    ">": ">",
    "|": "|",
    "−": "-",
    "\\": r"\backslash",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "µ": r"\mu",
    "±": r"\pm",
    "×": r"\times",
    "·": r"\cdot",
    "→": r"\to",
    "∞": r"\infty",
    "°": r"{}^\circ",
    "²": "{}^2",
    "³": "{}^3",
    **{letter: f"{{}}_{digit}" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "œ": "oe", "Œ": "OE", "ı": "i"}
_SPELLED = {
    **{sign: f"\\{sign}" for sign in "#%&_"},
    **{sign: rf"\ensuremath{{\{sign}}}" for sign in "{}"},
    **{sign: rf"\ensuremath{{{command}}}" for sign, command in _MATHEMATICAL.items()},
    **{letter: rf"\{command}{{}}" for letter, command in _LETTERS.items()},
    "~": r"\~{}",
    "^": r"\^{}",
    "$": r"\textup{\symbol{36}}",
    "–": "--",
    "—": "---",
    "…": r"\dots{}",
    '"': "''",
    "`": "{`}",
    "‘": "{`}",
    "’": "'",
    "“": "``",
    "”": "''",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_BREAKS = re.compile(r"\\[{}]|[{}]| (?=[-+] |\\(?:cdot|land|lor|quad) )|(?<=,\\;) ")


def _character(character: str) -> str:
    if character in _SPELLED or character.isascii():
        return _SPELLED.get(character, character)
    letter, accent = (parts := unicodedata.normalize("NFD", character))[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    # pdflatex has no glyph for it, and would stop.
    return f"[U+{ord(character):04X}]"


class Latex(TextNotation):
    signs: ClassVar[Mapping[str, str]] = {
        **{sign: f" {sign} " for sign in "+-<>="},
        "*": r" \cdot ",
        "/": "/",
        "-x": "-",
        ",": r",\; ",
        "[": "[",
        "]": "]",
        "==": " = ",
        "~": r" \sim ",
        "<=": r" \le ",
        ">=": r" \ge ",
        "!=": r" \ne ",
        "&": r" \land ",
        "|": r" \lor ",
        "!": r"\lnot ",
        "%in%": r" \in ",
        "%%": r" \bmod ",
        "%/%": r" \mathbin{\mathrm{div}} ",
    }
    raises_exponents: ClassVar[bool] = True

    def escaped(self, text: str) -> str:
        """Text escaped for LaTeX, outside mathematics."""
        return "".join(map(_character, unicodedata.normalize("NFC", one_line(text))))

    def words(self, text: str) -> str:
        return rf"\text{{{self.escaped(text)}}}"

    def variable(self, name: str) -> str:
        return name if re.fullmatch("[A-Za-z]", name) else rf"\textit{{{self.escaped(name)}}}"

    def symbol(self, name: str) -> str:
        head, tail = split_symbol(name)
        letter = f"{{\\{head}}}" if head in GREEK else self.variable(head)
        return rf"{letter}_{{\mathrm{{{tail}}}}}" if tail else letter

    def function(self, name: str) -> str:
        return self.symbol(name) if is_letter(name) else self.words(name)

    def label(self, text: str) -> str:
        return self.words(f"“{text}”")

    def number(self, digits: str) -> str:
        mantissa, _, exponent = digits.partition("e")
        if exponent:
            return rf"({mantissa} \times 10^{{{int(exponent)}}})" if mantissa != "1" else f"{{10^{{{int(exponent)}}}}}"
        return r"\infty" if digits == "Inf" else digits

    def at(self, value: str, time: str) -> str:
        return f"{value}_{{{time.replace('−', '-')}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    def indicator(self, condition: str) -> str:
        return rf"\mathbf{{1}}({condition})"


def width_of(source: str) -> float:
    """Roughly how many letters wide it is when set."""
    bare = re.sub(r"\\(?:text\w*|math\w+|ensuremath)|[{}^]|(?<!\\)_", "", source)
    return len(re.sub(r"\\[A-Za-z]+|\\.", "x", bare.replace(r"\quad", "xx"))) + 0.7 * sum(map(str.isupper, bare))


def wrapped(source: str, width: float) -> Iterator[str]:
    """Mathematics in lines that are about this wide. A line never ends inside braces."""
    line, used = "", 0.0
    for part in _parts(source):
        if line and used + width_of(part) > width:
            yield line
            line, used = "", 4
        line, used = line + part, used + width_of(part)
    yield line


def _parts(source: str) -> Iterator[str]:
    depth = start = 0
    for match in _BREAKS.finditer(source):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if match[0] == " " and not depth:
            yield source[start : match.start()]
            start = match.start()
    yield source[start:]
