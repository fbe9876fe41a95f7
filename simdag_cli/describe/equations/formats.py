"""A model's equations as a page of text, Markdown or LaTeX."""

import re
import textwrap
from collections.abc import Callable, Iterator

from simdag_cli.compiler.plan import Plan
from simdag_cli.describe.equations.latex import Latex, width_of, wrapped
from simdag_cli.describe.equations.notation import TextNotation, one_line
from simdag_cli.describe.equations.sections import EquationEntry, EquationLine, Section, sections_of

_TEXT, _LATEX = TextNotation(), Latex()
_PREAMBLE = [r"\documentclass{article}", r"\usepackage{amsmath}", r"\allowdisplaybreaks"]
_MARGINS = r"\setlength{\oddsidemargin}{0pt}\setlength{\textwidth}{6.3in}"
_LETTERS_PER_LINE = 92
# amsmath holds a whole display in memory.
_ROWS_PER_DISPLAY = 200


def _statement(line: EquationLine) -> str:
    condition = "  otherwise" if line.condition is None else line.condition and f"  if {line.condition}"
    return f"{line.left}{_TEXT.sign(line.relation)}{line.right}{condition}"


def _is_a_block(entry: EquationEntry) -> bool:
    return bool(entry.caption) or len(entry.lines) > 1


def to_text(plan: Plan) -> str:
    blocks = [one_line(plan.source.spec.description)]
    for section in sections_of(plan, _TEXT):
        lines = [one_line(section.title)]
        for index, entry in enumerate(section.entries):
            lines += [""] * bool(index and any(map(_is_a_block, section.entries[index - 1 : index + 1])))
            lines += [f"  # {one_line(entry.caption)}"] * bool(entry.caption)
            lines += [f"  {_statement(line)}" + (line.note and f"  # {one_line(line.note)}") for line in entry.lines]
        blocks.append(
            "\n".join(
                lines + textwrap.wrap(one_line(section.footnote), 110, initial_indent="  ", subsequent_indent="  ")
            )
        )
    return "\n\n".join(filter(None, blocks)) + "\n"


def markdown_words(text: str) -> str:
    """Any text on one line, kept from being read as Markdown."""
    return re.sub(r"[\\`*\[\]<>&|~$#!@^]|(?<![^\W_])_|_(?![^\W_])|^[-+=]|(?<=^\d)[.)]", r"\\\g<0>", one_line(text))


def _markdown_code(text: str) -> str:
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"`{text}`" if len(fence) == 1 else f"{fence} {text} {fence}"


def to_markdown(plan: Plan) -> str:
    """Equations are code, which every renderer shows alike."""
    description = plan.source.spec.description
    blocks = [description and f"## {markdown_words(description)}"]
    for section in sections_of(plan, _TEXT):
        items = []
        for entry in section.entries:
            items += [f"- {markdown_words(entry.caption)}"] * bool(entry.caption)
            for line in entry.lines:
                note = line.note and f" ({markdown_words(line.note)})"
                items.append(f"{'  ' * bool(entry.caption)}- {_markdown_code(_statement(line))}{note}")
        blocks += [f"### {markdown_words(section.title)}", "\n".join(items), markdown_words(section.footnote)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def to_latex(plan: Plan) -> str:
    """A whole document. Its body needs only amsmath."""
    description = plan.source.spec.description
    lines = [*_PREAMBLE, _MARGINS, r"\begin{document}", ""]
    lines += [rf"\section*{{{_LATEX.escaped(description)}}}", ""] * bool(description)
    for section in sections_of(plan, _LATEX):
        lines.append(rf"\subsection*{{{_LATEX.escaped(section.title)}}}")
        lines += [_LATEX.escaped(section.footnote)] * bool(section.footnote)
        rows = list(_latex_rows(section))
        for first in range(0, len(rows), _ROWS_PER_DISPLAY):
            display = " \\\\\n".join(rows[first : first + _ROWS_PER_DISPLAY])
            lines += [r"\begin{flalign*}", f"{display} &", r"\end{flalign*}"]
        lines.append("")
    return "\n".join([*lines, r"\end{document}", ""])


def _latex_rows(section: Section) -> Iterator[str]:
    lefts = [width_of(line.left) for entry in section.entries for line in entry.lines]
    width = max(_LETTERS_PER_LINE - max(lefts, default=0), _LETTERS_PER_LINE / 3)
    for entry in section.entries:
        for index, line in enumerate(entry.lines):
            right = _LATEX.sign(line.relation).lstrip() + line.right
            if line.condition != "":
                right += (
                    r" \quad \text{otherwise}" if line.condition is None else rf" \quad \text{{if }} {line.condition}"
                )
            remark = "; ".join(filter(None, [entry.caption * (not index), line.note]))
            rows = list(wrapped(right, width))
            notes = [rf"\text{{\small {_LATEX.escaped(part)}}}" for part in textwrap.wrap(f"({remark})", int(width))]
            if remark and width_of(rows[-1]) + len(remark) < width:
                rows[-1] += rf" \quad {notes[0]}"
            elif remark:
                rows += notes
            for number, row in enumerate(rows):
                yield rf"  &\qquad {{}}{row}" if number else rf"  \quad {line.left} &{row}"


WRITERS: dict[str, Callable[[Plan], str]] = {"text": to_text, "markdown": to_markdown, "latex": to_latex}
