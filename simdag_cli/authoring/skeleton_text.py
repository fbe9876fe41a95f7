"""Names, levels and sums as a generated spec must spell them."""

import re
import unicodedata
from collections.abc import Iterable

from simdag_cli.compiler.names import RESERVED
from simdag_cli.expr.tokens import NAME


def usable_names(names: Iterable[str]) -> dict[str, str]:
    """What a spec can call each variable: its own name, unless that is reserved or no expression can spell it."""
    wanted = {name: "".join(sign if sign.isprintable() and sign != "`" else "_" for sign in name) for name in names}
    usable = {name: name for name, text in wanted.items() if name == text and name.strip() and name not in RESERVED}
    taken = {*usable, *RESERVED}
    for name, text in wanted.items():
        if name not in usable:
            while text in taken or not text.strip():
                text += "_"
            taken.add(text)
            usable[name] = text
    return usable


def lookalikes(texts: Iterable[str]) -> list[list[str]]:
    """Groups that differ only in case, spacing, width or a final dot."""
    alike: dict[str, list[str]] = {}
    for text in texts:
        alike.setdefault(" ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip("."), []).append(text)
    return [group for group in alike.values() if len(group) > 1]


def name_text(name: str) -> str:
    return name if re.fullmatch(NAME, name) else f"`{name}`"


def quoted(level: str) -> str:
    return '"' + level.replace("\\", "\\\\").replace('"', '\\"') + '"'


def linear_formula(intercept: float | None, terms: Iterable[tuple[float, str]]) -> str:
    """A sum of terms, such as `-2 + 0.3*A - 1.5*B`."""
    parts = [] if intercept is None else [(intercept, "")]
    parts += [(coefficient, f"*{text}") for coefficient, text in terms]
    signed = "".join(
        f" {'-' if value < 0 else '+'} {repr(abs(value)).removesuffix('.0')}{text}" for value, text in parts
    )
    return "-" * signed.startswith(" -") + signed[3:] or "0"
