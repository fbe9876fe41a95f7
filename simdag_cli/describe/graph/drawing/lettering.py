"""Fonts for users' text, and its size once wrapped."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import TextToPath

from simdag_cli.describe.graph.model import printable

LINE_SPACING = 1.25

# It comes with matplotlib, so pictures are the same everywhere unless a label needs characters that it lacks.
_FAMILY = "DejaVu Sans"
_MOST_LINES = 8


class Lettering:
    """The font families that cover some texts; `missing` holds the characters that no installed font has."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._families = [_FAMILY]
        self._measurer = TextToPath()
        visible = {character for text in texts for character in printable(text) if not character.isspace()}
        self.missing = self._lacking(_FAMILY, visible)
        regular = {
            font.name for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)
        }
        # matplotlib's own symbol fonts put other signs at these code points, and its last resort draws only boxes.
        for family in sorted(name for name in regular if not name.startswith(("Last Resort", "cm", "STIX"))):
            if self.missing and (left := self._lacking(family, self.missing)) != self.missing:
                self._families.append(family)
                self.missing = left

    @staticmethod
    def _lacking(family: str, characters: set[str]) -> set[str]:
        try:
            font = FT2Font(font_manager.findfont(FontProperties(family=[family])))
        except (OSError, RuntimeError):
            return characters
        return {character for character in characters if not font.get_char_index(ord(character))}

    def font(self, size: float) -> FontProperties:
        # The generic family is for viewers of an SVG that lack the named ones.
        return FontProperties(family=[*self._families, "sans-serif"], size=size)

    def size(self, lines: list[str], size: float) -> tuple[float, float]:
        """The width and height of some lines of text."""
        font = self.font(size)
        widths = [self._measurer.get_text_width_height_descent(line, font, ismath=False)[0] for line in lines if line]
        return max(widths, default=0.0), len(lines) * size * LINE_SPACING


def wrapped(text: str, columns: int) -> list[str]:
    """Lines of about `columns` characters, broken after spaces and underscores if possible, and cut short if many."""
    text = printable(text)
    if any(unicodedata.east_asian_width(character) == "W" for character in text):
        columns = columns * 2 // 3
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in re.split(r"(?<=[ _])", paragraph):
            for piece in textwrap.wrap(word, columns * 3 // 2, drop_whitespace=False):
                if line and len(line + piece.rstrip()) > columns:
                    lines.append(line.rstrip())
                    line = ""
                line += piece
        lines.append(line.rstrip())
    # The end is kept, since that is where long names tend to differ, and where the time slice is.
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 2], "…", lines[-1]]
