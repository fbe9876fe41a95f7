"""Spells to rows at given times, for the long and wide shapes."""

from typing import NamedTuple

import numpy as np

from simdag_cli.engine.history import History
from simdag_cli.expr.values import Floats, Rows


class Steps(NamedTuple):
    """Rows at given times. For each: its person, its spell, and the index of its time."""

    person: Rows
    spell: Rows
    time_index: Rows


def followed_steps(history: History, people: slice, times: Floats | None) -> Steps:
    """A row for each of these people at each time while they are followed. Without `times`, at steps 1, 2, …"""
    offsets = history.offsets[people.start : people.stop + 1]
    start, end = history.start[offsets[0] : offsets[-1]], history.end[people]
    if times is None:
        first, beyond = start.astype(np.intp) - 1, end.astype(np.intp)
    else:
        first, beyond = np.searchsorted(times, start), np.searchsorted(times, end, side="right")
    counts = np.empty_like(first)
    counts[:-1] = first[1:]
    counts[offsets[1:] - offsets[0] - 1] = beyond
    counts -= first
    spell = np.arange(offsets[0], offsets[-1])
    person = np.repeat(np.arange(people.start, people.stop), beyond)
    if len(person) == len(spell) and counts.min() == 1:
        return Steps(person, spell, first)
    return Steps(
        person, np.repeat(spell, counts), np.arange(len(person)) - np.repeat(np.cumsum(beyond) - beyond, beyond)
    )
