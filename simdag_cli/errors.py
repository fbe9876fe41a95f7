"""Located diagnostics, free of terminal formatting."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from simdag_cli.option_names import origin_name

_EXCERPT_WIDTH = 110
# What each optional extra installs, as in pyproject.toml.
EXTRAS = {
    "fast": ["llvmlite>=0.45"],
    "plot": ["matplotlib>=3.9"],
    "fit": ["statsmodels>=0.14.2"],
    "formats": ["pyreadstat>=1.2.7", "python-calamine>=0.3", "rdata>=0.11"],
    "dask": ["distributed>=2024.8"],
}
# The topics that code elsewhere asks about.
UNKNOWN_NAME = "unknown name"
NOT_SET = "not set"


@dataclass(frozen=True)
class Location:
    """A place in a file, a flag or a dict. Lines and columns count from 1; 0 means unknown.

    An option is always given as its flag, such as `--max-t`. In Python it is shown as the keyword.
    """

    file: str
    line: int = 0
    column: int = 0
    length: int = 1
    excerpt: str = ""
    path: str = ""

    def __str__(self) -> str:
        position = f":{self.line}" if self.line else ""
        if self.line and self.column:
            position += f":{self.column}"
        return f"{origin_name(self.file)}{position}" + (f", {self.path}" if self.path else "")


@dataclass(frozen=True)
class Diagnostic:
    """One fault or warning, with where it is and what might mend it.

    `topic` is never shown. It says what the diagnostic is about, so that no code has to read the message.
    """

    message: str
    location: Location | None = None
    hint: str = ""
    severity: Literal["error", "warning"] = "error"
    topic: str = ""

    def __str__(self) -> str:
        lines = [f"{self.severity}: {self.message}"]
        where, hint = self.location, self.hint
        number = str(where.line) if where and where.line else ""
        gutter = " " * max(len(number), 2)
        if where:
            lines.append(f"{gutter}--> {where}")
        if where and where.excerpt:
            excerpt, indent, length = _window(where)
            lines += [f"{gutter} |", f"{number:>{len(gutter)}} | {excerpt}"]
            if where.column:
                beside = hint if indent + length + len(hint) < _EXCERPT_WIDTH and "\n" not in hint else ""
                lines.append(f"{gutter} | {' ' * indent}{'^' * length} {beside}".rstrip())
                hint = "" if beside else hint
        if hint:
            lines.append(f"{gutter} = {hint}")
        return "\n".join(lines)


def _window(where: Location) -> tuple[str, int, int]:
    """The part of a long line around the fault, with the caret's indent and length."""
    text = "".join(character if character.isprintable() else " " for character in where.excerpt).rstrip()
    indent = max(where.column - 1, 0)
    if len(text) > _EXCERPT_WIDTH and indent > _EXCERPT_WIDTH // 2:
        cut = indent - _EXCERPT_WIDTH // 2
        text, indent = "…" + text[cut:], indent - cut + 1
    if len(text) > _EXCERPT_WIDTH:
        text = text[:_EXCERPT_WIDTH] + "…"
    return text, indent, max(1, min(where.length, len(text) - indent))


class SimdagError(Exception):
    """A failure that simdag can explain. The command exits with 1, unless it is a `SpecError`."""


class SpecError(SimdagError):
    """Faults in a spec, its data or the options of a run. The command exits with 2."""

    def __init__(self, diagnostics: Sequence[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(str(diagnostic) for diagnostic in self.diagnostics)


class RunFault(SpecError):
    """A fault met while simulating, which belongs to one replicate."""

    def __init__(self, diagnostics: Sequence[Diagnostic], replicate: int = 1) -> None:
        super().__init__(diagnostics)
        self.replicate = replicate


class SimdagWarning(UserWarning):
    """The category under which the Python API reports what the command prints as a warning."""


def fault(message: str, location: Location | None = None, hint: str = "", *, topic: str = "") -> SpecError:
    """A `SpecError` with a single diagnostic, ready to raise."""
    return SpecError([Diagnostic(message, location, hint, topic=topic)])


def missing_extra(extra: str, purpose: str) -> SimdagError:
    """The error for a feature whose extra is not installed, also for those who have no source folder."""
    requirements = " ".join(f"'{requirement}'" for requirement in EXTRAS[extra])
    return SimdagError(
        f"{purpose} needs the `{extra}` extra; install it with: pip install {requirements}"
        f" (or, in simdag's source folder: pip install '.[{extra}]')"
    )


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a misspelt word most likely stands for, if any is close."""
    by_folded = {choice.casefold(): choice for choice in choices if choice != word}
    close = difflib.get_close_matches(word.casefold()[:200], by_folded, n=1)
    return by_folded[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A "did you mean" hint, or nothing if no choice is close."""
    guess = closest(word, choices)
    return "" if guess is None else f"did you mean `{guess}`?"


def listing(words: Iterable[object], most: int = 12) -> str:
    """Words in backticks, joined by commas, and cut short if there are many."""
    quoted = [f"`{word}`" for word in words]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
