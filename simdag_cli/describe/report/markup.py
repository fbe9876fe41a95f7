"""The frame and the building blocks of every HTML page. A page holds no script and refers to no other file.

Arguments called `body` or `parts` are HTML. All others are plain text, and are escaped here.
"""

import html
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files

from simdag_cli.describe.graph.model import printable
from simdag_cli.describe.report.charts import escape

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def whole_page(title: str, overview: Iterable[str], sections: Mapping[str, str]) -> str:
    """A page with some lines under its title, and then each section that has a body."""
    shown = {heading: body for heading, body in sections.items() if body}
    anchors = {heading: escape(heading.split()[0].lower()) for heading in shown}
    links = (f'<a href="#{anchors[heading]}">{escape(heading)}</a>' for heading in shown)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>",
        f"<style>\n{files(__package__).joinpath('style.css').read_text(encoding='utf-8')}</style>",
        f"<h1>{escape(title)}</h1>",
        *map(note, overview),
        f"<nav>{' '.join(links)}</nav>",
        *(f'<h2 id="{anchors[heading]}">{escape(heading)}</h2>\n{body}' for heading, body in shown.items()),
    ]
    return "\n".join([*lines, "</html>\n"])


def note(words: str) -> str:
    """A remark in small type, or nothing if there are no words."""
    return words and f'<p class="note">{escape(words)}</p>'


def panel(title: str, *parts: str) -> str:
    """Parts under a small heading."""
    return f"<div><h4>{escape(title)}</h4>{''.join(parts)}</div>"


def preformatted(text: str, style: str = "") -> str:
    """Text that keeps its lines and spaces."""
    return f'<pre class="{style}">{html.escape(printable(text))}</pre>'


def folded(title: str, body: str, *, is_open: bool = False) -> str:
    """A body that shows when its title is clicked."""
    return f"<details{' open' * is_open}><summary>{escape(title)}</summary>{body}</details>"


def cards(parts: Iterable[str], left_out: int = 0) -> str:
    """Parts side by side, as many to a row as the screen has room for."""
    body = "\n".join(parts)
    remark = note(f"{left_out:,} more are not shown.") if left_out else ""
    return (body and f'<div class="cards">{body}</div>') + remark


def table(head: Sequence[str], *rows: Sequence[str]) -> str:
    """A small table of figures."""
    lines = ["".join(f"<th>{escape(cell)}</th>" for cell in head)]
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows]
    return '<table class="figures">' + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def definitions(meanings: Mapping[str, str]) -> str:
    """A table with a row for each name and what it stands for."""
    rows = (f"<tr><th>{escape(name)}</th><td>{escape(meaning)}</td></tr>" for name, meaning in meanings.items())
    return f"<table>{''.join(rows)}</table>"
