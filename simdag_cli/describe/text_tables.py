"""A table of ready-made cells, laid out for a terminal, Markdown, LaTeX or HTML."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from simdag_cli.describe.equations.formats import markdown_words
from simdag_cli.describe.equations.latex import Latex
from simdag_cli.describe.equations.notation import Html, one_line

TERMINAL_WIDTH = 80
_GAP = "  "
_NARROWEST_LABEL = 12
# Where a line may break: by choice after a space or a comma between values, at need anywhere but within a number.
_WORD = re.compile(r"(?:\d,\d{3}(?!\d)|[^ ,])+,? ?|, ?| ")
_NUMBER = re.compile(r"-?\d(?:\d|[.,]\d)*(?:[eE][-+]?\d+)?%?")
_NUMBER_OR_LETTER = re.compile(f"{_NUMBER.pattern}|.")


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns name a row, and are aligned left. The others hold figures, aligned right.

    For the terminal and HTML, `head` may be empty.
    """

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    title: str = ""


def wrapped_lines(text: str, width: int = TERMINAL_WIDTH) -> list[str]:
    """Text as lines of at most `width` letters. A number is never broken, even if it is longer than that."""
    lines = [""]
    for word in _WORD.findall(text):
        for piece in [word] if len(word.rstrip()) <= width else _NUMBER_OR_LETTER.findall(word):
            if lines[-1] and piece.strip() and len(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines if line]


def for_terminal(table: TextTable, *, all_left: bool = False) -> str:
    """Plain text that fits the terminal's width and never breaks a number. `all_left` aligns figures left too.

    Long labels wrap, and columns of figures that do not fit go on in another table below.
    """
    rows = [[one_line(cell) for cell in row] for row in (table.head, *table.rows) if row]
    widths = _column_widths(rows, table)
    labels = list(range(table.labels))
    parts = [labels.copy()]
    for column in range(table.labels, len(widths)):
        if len(parts[-1]) > table.labels and _width([*parts[-1], column], widths) > TERMINAL_WIDTH:
            parts.append(labels.copy())
        parts[-1].append(column)
    left = len(widths) if all_left else table.labels
    blocks = ["\n".join(line for row in rows for line in _lines(row, part, widths, left)) for part in parts]
    return "\n".join([*wrapped_lines(one_line(table.title)), "\n\n".join(blocks)])


def _column_widths(rows: Sequence[Sequence[str]], table: TextTable) -> list[int]:
    """The widths at which all columns stand side by side, or else those at which each figure fits beside the labels."""
    columns, labels = list(zip(*rows, strict=True)), range(table.labels)
    widths = [max(map(len, cells)) for cells in columns]
    if _width(range(len(widths)), widths) <= TERMINAL_WIDTH:
        return widths
    for column in range(table.labels, len(widths)):
        longest_figure = max(map(len, columns[column][bool(table.head) :]), default=0)
        widths[column] = min(widths[column], max(longest_figure, TERMINAL_WIDTH // 4))
    least = [max(map(len, _NUMBER.findall(" ".join(columns[column]))), default=1) for column in labels]
    narrow = [min(widths[column], max(least[column], _NARROWEST_LABEL)) for column in labels]
    figures = widths[table.labels :]
    room = TERMINAL_WIDTH - sum(figures) - len(_GAP) * (len(widths) - 1)
    if sum(narrow) > room:
        room = TERMINAL_WIDTH - max(figures, default=0) - len(_GAP) * table.labels
    while sum(widths[: table.labels]) > max(room, sum(least)):
        widths[max((column for column in labels if widths[column] > least[column]), key=widths.__getitem__)] -= 1
    return widths


def _width(columns: Sequence[int], widths: Sequence[int]) -> int:
    return sum(widths[column] for column in columns) + len(_GAP) * (len(columns) - 1)


def _lines(row: Sequence[str], columns: Sequence[int], widths: Sequence[int], left: int) -> Iterator[str]:
    """The lines of one row, whose first `left` columns are aligned left."""
    wrapped = {column: wrapped_lines(row[column], widths[column]) for column in columns}
    for line in range(max(map(len, wrapped.values()))):
        cells = []
        for column, pieces in wrapped.items():
            piece = pieces[line] if line < len(pieces) else ""
            cells.append(piece.ljust(widths[column]) if column < left else piece.rjust(widths[column]))
        yield _GAP.join(cells).rstrip()


def for_markdown(table: TextTable) -> str:
    """A pipe table under a heading."""

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    alignments = [":--"] * table.labels + ["--:"] * (len(table.head) - table.labels)
    lines = [line([markdown_words(cell) for cell in table.head]), line(alignments)]
    lines += [line([*map(markdown_words, row[: table.labels]), *row[table.labels :]]) for row in table.rows]
    return "\n".join([f"### {markdown_words(table.title)}\n", *lines] if table.title else lines)


def for_latex(table: TextTable) -> str:
    """A `table` environment that needs no package."""
    escaped = Latex().escaped

    def line(cells: Sequence[str]) -> str:
        labels = [escaped(cell) for cell in cells[: table.labels]]
        figures = [
            escaped(cell.replace("-", "−") if cells is not table.head else cell) for cell in cells[len(labels) :]
        ]
        # The braces keep a row that begins with [ or * from being read as part of the line break before it.
        return "{}" + " & ".join([*labels, *figures]) + r" \\"

    alignments = "l" * table.labels + "r" * (len(table.head) - table.labels)
    lines = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{escaped(table.title)}}}"]
    lines += [rf"\begin{{tabular}}{{{alignments}}}", r"\hline", line(table.head), r"\hline"]
    return "\n".join([*lines, *map(line, table.rows), r"\hline", r"\end{tabular}", r"\end{table}"])


def for_html(table: TextTable) -> str:
    """A table that scrolls sideways where the screen is too narrow for it."""
    escape = Html().words

    def line(cells: Sequence[str], tag: str) -> str:
        styles = [' style="text-align:left"'] * table.labels + [""] * (len(cells) - table.labels)
        parts = (f"<{tag}{style}>{escape(cell)}</{tag}>" for cell, style in zip(cells, styles, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    caption = table.title and f"<caption>{escape(table.title)}</caption>"
    body = "\n".join(line(row, "td") for row in table.rows)
    head = f"<thead>{line(table.head, 'th')}</thead>" if table.head else ""
    parts = f"{caption}{head}<tbody>{body}</tbody>"
    return f'<div class="scrolls"><table class="results">{parts}</table></div>'
