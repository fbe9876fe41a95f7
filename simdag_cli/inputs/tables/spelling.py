"""How values are spelled in a CSV cell. The reader and the writer both follow these rules.

The patterns are valid for Python's `re` and for Arrow's RE2.
"""

import re
import unicodedata
from collections.abc import Sequence

SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
MISSING = "NA"
NOT_A_NUMBER = ("NaN", "nan")
# What other programs write for a missing value. Words such as `none` and `unknown` are as often meant as labels.
MISSING_CODES = frozenset(
    (".", "..", "?", "N/A", "n/a", "N.A.", "n.a.", "<NA>", "NULL", "null", "(null)", "\\N", "NaN", "nan", "NaT")
) | {"#N/A", "#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", ".a", ".b", ".c"}
TOTAL = "(?i:(?:grand )?totals?|sum|summe|gesamt):?"
BOOLEAN = "(?i:true|false)"
INTEGER = "[-+−–]?[0-9]+"
ZERO_PADDED = r"0[0-9]+(?:\.[0-9]+)?"


def number_pattern(decimal: str, *, grouped: bool = False) -> str:
    """Numbers with this decimal mark and, if `grouped`, optional thousands separators."""
    whole = "[0-9]+"
    if grouped:
        separator = "," if decimal == "." else "."
        whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{separator} '’\u00a0\u2009\u202f][0-9]{{3}})+)"
    digits = f"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+−]?[0-9]+)?"
    return f"(?:[-+−–]?(?:{digits}|(?i:inf|infinity)))"


ANY_NUMBER = f"(?:{number_pattern('.', grouped=True)}|{number_pattern(',', grouped=True)})"
ANY_VALUE = f"{ANY_NUMBER}|{BOOLEAN}"

_VALUE = re.compile(ANY_VALUE)
_FRACTION = re.compile("[.,][0-9]")
PLACEHOLDER = re.compile(
    rf"(?i){TOTAL}|[-.?*_–—]+|n[./]?[ad]\.?|<na>|null|none|nil|missing|unknown|\\N|#.+|\.[a-z]|[０-９]+"
)
_AMOUNT = re.compile(rf"[-−(]?[$€£¥]?\s?{ANY_NUMBER}\s?[%$€£¥]?[-)]?")
_MANY = 10

_FORMULA = re.compile(r"'*\s*[-+=@＝＋－＠]")
_HARMLESS = re.compile(rf"'*\s*(?:[-+/ ]+|=|{number_pattern('.')}%?)")


def strays(distinct: Sequence[str]) -> list[str]:
    """The texts that spoil what is otherwise a column of numbers or booleans; none if these look like labels."""
    others = [text for text in distinct if not _VALUE.fullmatch(text)]
    values = len(distinct) - len(others)
    if values and (values >= _MANY * len(others) or all(map(PLACEHOLDER.fullmatch, others))):
        return others
    if values > len(others) and any(_FRACTION.search(text) and _VALUE.fullmatch(text) for text in distinct):
        return others
    # A few round amounts (10%, 20%) name groups; many or fractional ones are measurements.
    measured = values or len(others) > _MANY or any(map(_FRACTION.search, others))
    return others if measured and all(map(_AMOUNT.fullmatch, others)) else []


def unquote(cell: str) -> str:
    """The text of a cell that may be in quotes."""
    return cell[1:-1].replace('""', '"') if cell[:1] == '"' else cell


def with_ascii_minus(number: str) -> str:
    return number if number.isascii() else number.replace("−", "-").replace("–", "-")


def composed(text: str) -> str:
    """The text with each accent joined to its letter, so that it is one label however it was typed."""
    return unicodedata.normalize("NFC", text)


def clean_name(stored: str) -> str:
    return composed(stored).strip(SPACES)


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, and before text that looks so escaped."""
    return f"'{text}" if _needs_escape(text) else text


def unescape_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _needs_escape(text) else text


def _needs_escape(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _HARMLESS.fullmatch(text)
