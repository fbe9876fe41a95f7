"""The cases in which a seed gives other data than it once did, because the earlier data was wrong.

Provenance names the corrections that a dataset was made with. So `replay` can say why an older dataset differs, and a
folder never mixes data from before and after one. docs/reproducibility.md has the same list, as a table.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from simdag_cli.compiler.plan import Plan
from simdag_cli.errors import SpecError
from simdag_cli.expr.syntax import Call, Chain, Literal, Name, Tree, subtrees
from simdag_cli.nodes.fields import Expression
from simdag_cli.output.provenance import Record


class Correction(NamedTuple):
    """One fault whose mending changed seeded data.

    `name` is stored in datasets, so it never changes. `summary` is one sentence that says what was wrong.
    `may_affect` must hold for every plan whose data can change. It may hold for others, since data is then compared.
    `moves_last_digits` says that the new method also rounds differently where the data was right.
    """

    name: str
    summary: str
    may_affect: Callable[[Plan], bool]
    moves_last_digits: bool = False


def _has_moving_hazard(plan: Plan) -> bool:
    terms = plan.node_terms
    changes = (*plan.pace.nodes.values(), plan.pace.removal) if plan.continuous else ()
    return any("basehaz" in term.span.place.path for term in terms) or any(one.breaks or one.centres for one in changes)


# How many arguments a function takes without the options that were mended.
_SOUND_UP_TO = {"round": 1, "log": 1, "pnorm": 1, "qnorm": 1, "as.integer": 0}


def _may_meet_edge_values(plan: Plan) -> bool:
    """Whether a plan may meet the edge values whose handling was corrected.

    It reads the spec's text, since a param or a setting keeps only its value in the plan.
    """
    settings = [*plan.changes.params.values(), *plan.changes.do.values()]
    written = [*plan.source.spec.expressions()]
    written += [part for one in settings for part in ([one] if isinstance(one, Expression) else one.expressions())]
    for expression in written:
        with suppress(SpecError):  # a bare level, for one, need not parse
            if any(_has_edge_values(part, plan) for part in subtrees(expression.tree)):
                return True
    return False


def _has_edge_values(tree: Tree, plan: Plan) -> bool:
    def number(part: Tree) -> float:
        """NaN unless it is a number or a param."""
        term = plan.params.get(part.name) if isinstance(part, Name) else None
        value = part.value if isinstance(part, Literal) else term.constant if term else None
        return math.nan if value is None or isinstance(value, str) else float(value)

    if isinstance(tree, Call):
        return len(tree.arguments) + len(tree.keywords) > _SOUND_UP_TO.get(tree.function.name, math.inf)
    if isinstance(tree, Chain) and tree.operators[0] == "^":
        return not (number(tree.operands[0]) >= 0 or number(tree.operands[1]).is_integer())
    return isinstance(tree, Chain) and "%/%" in tree.operators


# In the order in which they were made. An entry is never removed.
CORRECTIONS: list[Correction] = [
    Correction(
        "hazard-jumps",
        "A short window or a narrow bump in a `basehaz` or a `next_time` rate could be missed, "
        "a `basehaz` that turned NaN gave NA, and in it a plugin's function that is not row-wise saw t = 0.",
        _has_moving_hazard,
        moves_last_digits=True,
    ),
    Correction(
        "exact-instants",
        "In continuous time, a very short event or an equality could go unseen, a rule that read its own node was"
        " applied late, and `keep_only_first` could keep rows after an onset at the instant 0.",
        lambda plan: plan.continuous,
    ),
    Correction(
        "edge-values",
        "`round` with digits, `log` to base 2 or 10, `%/%`, `^`, `as.integer`, `pnorm` and `qn"
        "orm` differed from R at some edge values.",
        _may_meet_edge_values,
    ),
    Correction(
        "misread-tables",
        "A table's ids in row names were dropped, quoted codes such as `1.1` and `1.10` were merged, columns "
        "between spaces were read as one, and durations and periods became labels of their raw numbers.",
        lambda plan: bool(plan.source.attachments.tables),
    ),
]


def correction_names() -> list[str]:
    """The corrections that this simdag has, as provenance records them."""
    return [correction.name for correction in CORRECTIONS]


def missing_corrections(record: Record, plans: Iterable[Plan]) -> list[Correction]:
    """The corrections that a dataset was made without, and that may affect one of its plans."""
    missing = [one for one in CORRECTIONS if one.name not in record.get("corrections", ())]
    affecting = {one.name for plan in (plans if missing else ()) for one in missing if one.may_affect(plan)}
    return [one for one in missing if one.name in affecting]


def unknown_corrections(record: Record) -> list[str]:
    """The corrections that a dataset was made with by a later simdag, and that this one lacks."""
    return [name for name in record.get("corrections", ()) if name not in correction_names()]
