"""A node's structural equations, in a form that can be printed as text, Markdown or LaTeX."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import TypeAlias

from simdag_cli.expr.term import Term
from simdag_cli.records import record

EquationPart: TypeAlias = "Term | str | float | Template | Sequence[EquationPart]"


@record
class Template:
    """Mathematics in the syntax of expressions, which is parsed only when it is printed.

    A name that is a key of `pieces` stands for that piece: a term, a user's text (a label), a number, another template,
    or a list of these. `X` stands for the node, and `X_time` and the like for its columns. Any other name is a symbol
    (`eta`, `t`, `H_0`) and any call a function or a law: `Bernoulli(expit(eta))`.
    """

    text: str
    pieces: Mapping[str, EquationPart] = field(default_factory=dict)


@record
class Equation:
    """One structural equation of a node.

    `left relation right`, where the relation is `~` or `=`. It holds where all its `conditions` do.

    A condition is a piece to be printed after "if", or None for "otherwise". `note` is plain text.
    """

    left: Template
    relation: str
    right: Template
    conditions: tuple["EquationPart | None", ...] = ()
    note: str = ""
