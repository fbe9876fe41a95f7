"""Spells to start-stop rows: the longest runs in which no written column changes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.values import Floats, Rows, has_na

Flags = NDArray[np.bool_]


class Spells(NamedTuple):
    """Sorted by person, then time; those of person i are `offsets[i]` to `offsets[i + 1]`.

    `beyond` is when each person's last spell is over. `onset` says which spells begin with an onset of the target
    event, and `free` from when its next onset is possible, if the time before that is to be left out.
    """

    offsets: Rows
    start: Floats
    beyond: Floats
    columns: Sequence[NDArray[Any]]
    onset: Flags | None = None
    free: Floats | None = None


class Intervals(NamedTuple):
    """A row covers start ≤ t < beyond. It has the values of `spell`, and ends within `last_spell`."""

    person: Rows
    start: Floats
    beyond: Floats
    spell: Rows
    last_spell: Rows
    outcome: Flags | None


def intervals(spells: Spells, *, continuous: bool, first_only: bool = False) -> Intervals:
    """An onset closes a row: in steps after the step of the onset, and in continuous time at its very moment."""
    offsets, onset, free = spells.offsets, spells.onset, spells.free
    opens = np.zeros(len(spells.start), np.bool_)
    for column in spells.columns:
        opens[1:] |= _differs(column)
    if onset is not None and free is not None:
        opens[1:] |= _differs(free) & ~onset[1:]
    opens[offsets[:-1]] = True

    if onset is None or continuous:
        spell = (opens if onset is None else opens | onset).nonzero()[0]
        start, last_spell = spells.start.take(spell), _following(spell - 1, len(opens) - 1)
        follows_onset = None if onset is None else onset.take(spell)
        is_first = np.zeros(len(opens), np.bool_)
        is_first[offsets[:-1]] = True
        firsts = is_first.take(spell).nonzero()[0]
    else:
        # Each spell may open a row at its start, and another one step later.
        cuts = np.zeros((len(opens), 2), np.bool_)
        cuts[:, 0], cuts[:, 1] = opens, onset
        cut = cuts.ravel().nonzero()[0]
        spell, late = cut >> 1, cut & 1
        start, last_spell = spells.start.take(spell) + late, _following((cut - 1) >> 1, len(opens) - 1)
        follows_onset = late.astype(np.bool_)
        cuts[:] = False
        cuts[offsets[:-1], 0] = True
        firsts = cuts.ravel().take(cut).nonzero()[0]

    lasts = _following(firsts, len(spell)) - 1
    beyond = _following(start, 0)
    beyond[lasts] = spells.beyond
    person = np.repeat(np.arange(len(firsts)), lasts + 1 - firsts)
    outcome = None
    if follows_onset is not None:
        outcome = _following(follows_onset, False)
        outcome[lasts] = False
    if onset is not None and follows_onset is not None and free is not None:
        # A row that begins with the onset's own step was still at risk then.
        start = np.where(onset.take(spell) & ~follows_onset, start, np.maximum(start, free.take(spell)))
    wanted = start < beyond
    if first_only and follows_onset is not None:
        onsets = np.cumsum(follows_onset)
        wanted &= onsets == (onsets - follows_onset).take(firsts).take(person)
    rows = Intervals(person, start, beyond, spell, last_spell, outcome)
    if wanted.all():
        return rows
    kept = wanted.nonzero()[0]
    return Intervals(*(None if column is None else column.take(kept) for column in rows))  # type: ignore[arg-type]


def _differs(column: NDArray[Any]) -> Any:
    """Whether each value after the first differs from the one before. NA equals NA."""
    differs = column[1:] != column[:-1]
    return differs & ~(np.isnan(column[1:]) & np.isnan(column[:-1])) if has_na(column) else differs


def _following(values: NDArray[Any], last: Any) -> NDArray[Any]:
    shifted = np.empty_like(values)
    shifted[:-1], shifted[-1] = values[1:], last
    return shifted
