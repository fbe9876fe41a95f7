"""Spells to start-stop rows: the longest runs in which no written column changes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.values import Floats, Rows, has_na

Flags = NDArray[np.bool_]


class Spells(NamedTuple):
    """What start-stop rows are made from: stretches of time in which nothing about a person changes.

    Sorted by person, then time; those of person i are `offsets[i]` to `offsets[i + 1]`.

    `beyond` is when each person's last spell is over. `onset` says which spells begin with an onset of the
    target event, and `free` from when its next onset is possible, if the time before that is to be left out.
    """

    offsets: Rows
    start: Floats
    beyond: Floats
    columns: Sequence[NDArray[Any]]
    onset: Flags | None = None
    free: Floats | None = None


class Intervals(NamedTuple):
    """Start-stop rows, as an array for each of their properties.

    A row covers start ≤ t < beyond. It has the values of `spell`, and ends within `last_spell`.
    """

    person: Rows
    start: Floats
    beyond: Floats
    spell: Rows
    last_spell: Rows
    outcome: Flags | None


def intervals(spells: Spells, *, continuous: bool, first_only: bool = False) -> Intervals:
    """Joins spells that look alike into start-stop rows.

    An onset closes a row: in steps after the step of the onset, and in continuous time at its very moment.
    """
    offsets, onset, free = spells.offsets, spells.onset, spells.free
    is_first = np.zeros(len(spells.start), np.bool_)
    is_first[offsets[:-1]] = True
    opens = is_first.copy()
    for column in spells.columns:
        opens[1:] |= differs(column)
    if onset is not None and free is not None:
        opens[1:] |= differs(free) & ~onset[1:]
    closes, splits = _onset_cuts(spells, is_first, continuous)
    if closes is not None:
        opens[1:] |= closes[:-1]

    is_late: Any = np.False_
    if splits is None:
        spell = opens.nonzero()[0]
        start, last_spell = spells.start.take(spell), _following(spell, len(opens))
        last_spell -= 1
    else:
        # A spell may open a row at its start, and another one step later.
        cut = _interleaved(opens, splits).nonzero()[0]
        spell, is_late = cut >> 1, (cut & 1).astype(np.bool_)
        start, last_spell = spells.start.take(spell), _following(cut, 2 * len(opens))
        start += is_late
        last_spell -= 1
        last_spell >>= 1
    outcome = None if closes is None else closes.take(last_spell)
    if outcome is not None and splits is not None:
        outcome[:-1] |= is_late[1:]

    firsts = (is_first.take(spell) & ~is_late).nonzero()[0]
    beyond = _following(start, spells.beyond[-1])
    beyond[firsts[1:] - 1] = spells.beyond[:-1]
    person = np.arange(len(firsts)).repeat(np.diff(firsts, append=len(spell)))
    if onset is not None and free is not None:
        # A row that begins with the onset's own step was still at risk then.
        is_at_risk = np.False_ if continuous else onset.take(spell) & ~is_late
        start = np.where(is_at_risk, start, np.maximum(start, free.take(spell)))
    wanted = start < beyond
    if first_only and outcome is not None:
        earlier: Rows = np.cumsum(outcome) - outcome
        wanted &= earlier == earlier.take(firsts).take(person)
        if continuous and onset is not None:
            # An onset at the instant 0 closes no row, and leaves none.
            wanted &= ~onset.take(offsets[:-1]).take(person)
    rows = Intervals(person, start, beyond, spell, last_spell, outcome)
    if wanted.all():
        return rows
    kept = wanted.nonzero()[0]
    return Intervals(*(None if column is None else column.take(kept) for column in rows))  # type: ignore[arg-type]


def _onset_cuts(spells: Spells, is_first: Flags, continuous: bool) -> tuple[Flags | None, Flags | None]:
    """The spells that end with an onset, and those that go on after one (None if there are none)."""
    if spells.onset is None:
        return None, None
    if continuous:
        return _following(spells.onset & ~is_first, False), None
    over = _following(spells.start, 0)
    over[spells.offsets[1:] - 1] = spells.beyond
    over -= spells.start
    splits = spells.onset & (over > 1)
    return spells.onset & ~splits, splits if splits.any() else None


def differs(column: NDArray[Any]) -> Any:
    """Whether each value after the first differs from the one before. NA equals NA."""
    unequal = column[1:] != column[:-1]
    return unequal & ~(np.isnan(column[1:]) & np.isnan(column[:-1])) if has_na(column) else unequal


def _interleaved(first: Flags, second: Flags) -> Flags:
    """first[0], second[0], first[1], … Each pair is made as one number, which is quicker than stacking."""
    pairs = np.multiply(second, 256, dtype="<u2")
    pairs += first
    return pairs.view(np.bool_)


def _following(values: NDArray[Any], last: Any) -> NDArray[Any]:
    shifted = np.empty_like(values)
    shifted[:-1], shifted[-1] = values[1:], last
    return shifted
