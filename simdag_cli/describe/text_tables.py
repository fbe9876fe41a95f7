"""A table of ready-made cells, laid out for a terminal, Markdown, LaTeX or HTML."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from simdag_cli.describe.equations.formats import markdown_words
from simdag_cli.describe.equations.latex import Latex
from simdag_cli.describe.equations.notation import Html, one_line

TERMINAL_WIDTH = 80
_GAP = "  "


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns name a row, and are aligned left. The others hold figures, aligned right."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    title: str = ""


def for_terminal(table: TextTable) -> str:
    """Plain text that fits the terminal's width and never breaks a figure.

    Long labels wrap, and columns of figures that do not fit go on in another table below.
    """
    rows = [[one_line(cell) for cell in row] for row in (table.head, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for column in range(table.labels, len(widths)):
        longest_figure = max((len(row[column]) for row in rows[1:]), default=0)
        widths[column] = min(widths[column], max(longest_figure, TERMINAL_WIDTH // 4))
    labels = list(range(table.labels))
    room_for_labels = TERMINAL_WIDTH - max(widths[table.labels :], default=0) - len(_GAP) * table.labels
    while sum(widths[: table.labels]) > max(room_for_labels, table.labels):
        widths[max(labels, key=widths.__getitem__)] -= 1

    parts = [labels.copy()]
    for column in range(table.labels, len(widths)):
        if len(parts[-1]) > table.labels and _width([*parts[-1], column], widths) > TERMINAL_WIDTH:
            parts.append(labels.copy())
        parts[-1].append(column)
    blocks = ["\n".join(line for row in rows for line in _lines(row, part, widths, table.labels)) for part in parts]
    return "\n".join([*textwrap.wrap(one_line(table.title), TERMINAL_WIDTH), "\n\n".join(blocks)])


def _width(columns: Sequence[int], widths: Sequence[int]) -> int:
    return sum(widths[column] for column in columns) + len(_GAP) * (len(columns) - 1)


def _lines(row: Sequence[str], columns: Sequence[int], widths: Sequence[int], labels: int) -> Iterator[str]:
    wrapped = {column: textwrap.wrap(row[column], max(widths[column], 1)) for column in columns}
    for line in range(max(map(len, wrapped.values()))):
        cells = []
        for column, pieces in wrapped.items():
            piece = pieces[line] if line < len(pieces) else ""
            cells.append(piece.ljust(widths[column]) if column < labels else piece.rjust(widths[column]))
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
    parts = f"{caption}<thead>{line(table.head, 'th')}</thead><tbody>{body}</tbody>"
    return f'<div class="scrolls"><table class="results">{parts}</table></div>'
