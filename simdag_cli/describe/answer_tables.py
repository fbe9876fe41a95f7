"""Effects, calibrations and answers about power as tables, each with a note on its Monte Carlo errors."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from simdag_cli.describe.text_tables import TextTable

if TYPE_CHECKING:
    from simdag_cli.analysis.power.finding import PowerEstimate
    from simdag_cli.truth.calibration import SolvedParams
    from simdag_cli.truth.effects import EffectEstimate

_MOST_DIGITS = 7
_DIGITS_OF_A_SOLUTION = 4
_KINDS = ("value", "reference", "difference", "ratio", "odds_ratio")


class NotedTable(NamedTuple):
    """A table, and a sentence that says how exact its figures are."""

    table: TextTable
    note: str


def with_error(value: float | None, error: float | None) -> str:
    """A value ± its error, shown to the second digit of the error and at most the seventh of the value."""
    if value is None or not math.isfinite(value):
        return "undefined"
    if error is None or error <= abs(value) * 10**-_MOST_DIGITS:
        return f"{value:.{_MOST_DIGITS}g}" + ("" if error is None else " ± 0")
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def effect_table(
    effects: Sequence["EffectEstimate"], arms: Mapping[str, str], *, is_alone: bool, level: str = ""
) -> NotedTable:
    """A row for each effect; or, for one that `is_alone`, a row for each of its figures and no head.

    `arms` says what was intervened on for `value` and for `reference`. `level` is what n counts, if not people.
    """
    kinds = [kind for kind in _KINDS if any(getattr(effect, kind) is not None for effect in effects)]
    keys = [key for key in ("scenario", "time") if getattr(effects[0], key) is not None]
    head = [*keys, *(f"{kind} ({arms[kind]})" if arms.get(kind) else kind.replace("_", " ") for kind in kinds)]
    rows = [
        [
            *(str(getattr(effect, key)) for key in keys),
            *(with_error(getattr(effect, kind), getattr(effect, f"{kind}_se")) for kind in kinds),
        ]
        for effect in effects
    ]
    units = f"units of `{level}`" if level else "people"
    sizes = dict.fromkeys(
        f"{one.replicates:,} replicates of " * (one.replicates > 1) + f"{one.n:,} {units}" for one in effects
    )
    note = f"± is the Monte Carlo standard error, from {' or '.join(sizes)}; seed {effects[0].seed}"
    if is_alone:
        return NotedTable(TextTable([], list(zip(head, rows[0], strict=True)), labels=2), note)
    return NotedTable(TextTable(head, rows, labels=len(keys)), note)


def calibration_table(solutions: Sequence["SolvedParams"]) -> NotedTable:
    """A row for each scenario and param."""
    head = ["scenario", "param", "solution", "target", "wanted", "achieved"]
    rows = []
    for one in solutions:
        for name, value in one.params.items():
            achieved = with_error(one.achieved[name], one.achieved_se[name])
            rows.append([one.scenario or "", name, str(value), one.targets[name], f"{one.wanted[name]:g}", achieved])
    first = 0 if solutions[0].scenario else 1
    table = TextTable(head[first:], [row[first:] for row in rows], labels=head.index("wanted") - first)
    seed = solutions[0].seed
    return NotedTable(
        table, f"solved with seed {seed}; achieved is with seed {seed + 1}, ± its Monte Carlo standard error"
    )


def power_table(answers: Sequence["PowerEstimate"]) -> NotedTable:
    """A row for each scenario."""
    head = ["scenario", answers[0].vary, "95% interval", "power"]
    rows = []
    for one in answers:
        interval = f"{_rounded(one.lower)} to {_rounded(one.upper)}"
        rows.append([one.scenario or "", _rounded(one.value), interval, with_error(one.power, one.power_se)])
    first = 0 if answers[0].scenario else 1
    table = TextTable(head[first:], [row[first:] for row in rows], labels=1 - first)
    count = sum(one.replicates for one in answers)
    note = f"The interval and ± are Monte Carlo errors, from {count:,} replicates; seed {answers[0].seed}"
    return NotedTable(table, note)


def _rounded(value: float) -> str:
    is_whole = isinstance(value, int) or abs(value) >= 10**_DIGITS_OF_A_SOLUTION
    return f"{value:,.0f}" if is_whole else f"{value:.{_DIGITS_OF_A_SOLUTION}g}"
