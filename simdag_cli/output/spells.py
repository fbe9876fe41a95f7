"""Histories made from others: of some people, with a spell at t = 0, or with a spell for each true step."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simdag_cli.engine.history import History
from simdag_cli.expr.frame import Read
from simdag_cli.expr.values import Floats, Rows, Value, is_true, pick, spread


def of_people(history: History, people: Rows) -> History:
    """The history of some people, in this order. One may come several times."""
    population = history.population
    population = replace(
        population,
        ids=population.ids.take(people),
        replicates=pick(population.replicates, people),
        words=(pick(population.words[0], people), pick(population.words[1], people)),
        keys=population.keys.take(people),
        cache={},
    )
    counts = np.diff(history.offsets).take(people)
    spells = history.offsets.take(people).repeat(counts) + _positions_within(counts)
    baseline = {name: pick(value, people) for name, value in history.baseline.items()}
    chosen = _of_spells(history, spells, _offsets(counts))
    return replace(chosen, population=population, baseline=baseline, end=history.end.take(people))


def last_spells(history: History) -> History:
    """One spell for each person: their state when follow-up ends."""
    last = _of_spells(history, history.offsets[1:] - 1, np.arange(history.size + 1))
    return replace(last, start=history.end)


def cut_at(history: History, end: Floats) -> History:
    """The history up to a time for each person, at which they must still be followed."""
    is_kept = history.start <= end.repeat(np.diff(history.offsets))
    offsets = _offsets(is_kept.astype(np.intp)).take(history.offsets)
    return replace(_of_spells(history, is_kept.nonzero()[0], offsets), end=end)


def with_start(history: History, starting: Mapping[Read, Value]) -> History:
    """A stepped history in which each person first has a spell at t = 0, with the `starting` values."""
    firsts = history.offsets[:-1]

    def preceded(values: Value, first: Value) -> Value:
        return np.insert(values.astype(np.result_type(values, first)), firsts, spread(first, history.size))

    return replace(
        history,
        offsets=history.offsets + np.arange(history.size + 1),
        start=preceded(history.start, np.float64(0)),
        values={read: preceded(history.values[read], first) for read, first in starting.items()},
    )


def with_true_steps_apart(history: History, read: Read) -> History:
    """A stepped history in which every step at which a variable is true is a spell of its own."""
    beyond = np.append(history.start[1:], 0)
    beyond[history.offsets[1:] - 1] = history.end + 1
    counts = np.where(is_true(history.values[read]), beyond - history.start, 1).astype(np.intp)
    if counts.max() == 1:
        return history
    apart = _of_spells(history, np.arange(len(counts)).repeat(counts), _offsets(counts).take(history.offsets))
    return replace(apart, start=apart.start + _positions_within(counts))


def with_visits_on_time(history: History) -> History:
    """A history in which each visit's spell begins at its whole time, and not the next float after it.

    It takes the place of any spell that began at that very instant.
    """
    whole = np.floor(history.start)
    start = np.where(history.start == np.nextafter(whole, np.inf), whole, history.start)
    lasts = np.append(start[1:] != start[:-1], True)
    lasts[history.offsets[1:] - 1] = True
    offsets = _offsets(np.add.reduceat(lasts, history.offsets[:-1], dtype=np.intp))
    return _of_spells(replace(history, start=start), lasts.nonzero()[0], offsets)


def _of_spells(history: History, spells: Rows, offsets: Rows) -> History:
    values = {read: column.take(spells) for read, column in history.values.items()}
    return replace(history, offsets=offsets, start=history.start.take(spells), values=values)


def _offsets(counts: Rows) -> Rows:
    offsets = np.zeros(len(counts) + 1, np.intp)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def _positions_within(counts: Rows) -> Rows:
    """0, 1, …, count − 1 for each count in turn."""
    offsets = _offsets(counts)
    return np.arange(offsets[-1]) - offsets[:-1].repeat(counts)
