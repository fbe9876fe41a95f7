"""Collects spells as they begin, and sorts them by person at the end."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from simdag_cli.engine.baseline import Baseline
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.history import History, Request
from simdag_cli.expr.values import Rows, Value, pick, spread

# Steps are turned from rows to columns this many at a time.
_STEPS_IN_CACHE = 32
# Spells are put in their places about this many at a time, unless that makes the calls too small.
_SPELLS_IN_CACHE = 60_000
_FEWEST_PER_SCATTER = 1_000


class TooManySpells(Exception):
    """The block should be tried again with fewer people."""


class Recorder:
    def __init__(self, request: Request, baseline: Baseline, most_spells: float = math.inf) -> None:
        self._request, self._baseline, self._room = request, baseline, most_spells
        self._rows: list[Rows] = []
        self._columns: list[list[Value]] = [[] for _ in range(len(request.reads) + 1)]
        self.end = np.full(baseline.size, np.nan)
        self.edges: list[tuple[Any, ...]] = []

    @cached_property
    def _everyone(self) -> Rows:
        return np.arange(self._baseline.size)

    def record(self, people: Cohort) -> None:
        """A spell begins for each of these people, who must be recorded in the order of time."""
        if not self._request.last_only:
            self._append(people)

    def leave(self, cohort: Cohort, positions: Rows, time: Value) -> None:
        """These people are followed up to and including this time."""
        self.end[cohort.rows_at(positions)] = time
        if self._request.last_only:
            self._append(cohort.view(positions, time))

    def forget(self, people: Rows) -> None:
        """Drops all spells of some people of the block, who are then recorded again."""
        is_kept = np.ones(self._baseline.size, np.bool_)
        is_kept[people] = False
        for part, rows in enumerate(self._rows):
            kept = is_kept.take(rows).nonzero()[0]
            if kept.size < rows.size:
                self._rows[part] = rows.take(kept)
                for column in self._columns:
                    column[part] = pick(column[part], kept)

    def _append(self, people: Cohort) -> None:
        self._room -= people.size
        if self._room < 0:
            raise TooManySpells
        self._rows.append(self._everyone if people.rows is None else people.rows)
        values = (people.time, *(people.read(read) for read in self._request.reads))
        for column, value in zip(self._columns, values, strict=True):
            column.append(value)

    def note_edges(self, cohort: Cohort | Baseline, network: str) -> None:
        if self._request.edges:
            self.edges.append((network, int(cohort.time), *cohort.population.cache["edges", network]))

    def history(self) -> History:
        size = self._baseline.size
        if not self._rows:
            offsets = np.zeros(size + 1, np.intp)
            start, *values = (np.empty(0) for _ in self._columns)
        elif all(rows is self._everyone for rows in self._rows):
            offsets = np.arange(size + 1) * len(self._rows)
            start, *values = (self._interleaved(column) for column in self._columns)
        else:
            offsets = np.zeros(size + 1, np.intp)
            np.cumsum(np.bincount(np.concatenate(self._rows), minlength=size), out=offsets[1:])
            places = self._places(offsets[:-1].copy())
            start, *values = (_scattered(column, places, offsets[-1]) for column in self._columns)
        recorded = dict(zip(self._request.reads, values, strict=True))
        baseline = self._baseline
        return History(baseline.population, baseline.values, offsets, start, self.end, recorded, self.edges)

    def _interleaved(self, column: list[Value]) -> Any:
        if len(column) == 1:
            return spread(column[0], self._baseline.size)
        if not any(value.ndim for value in column):
            return np.tile(column, self._baseline.size)
        whole = np.empty((self._baseline.size, len(column)), np.result_type(*{value.dtype for value in column}))
        for first in range(0, len(column), _STEPS_IN_CACHE):
            steps = slice(first, first + _STEPS_IN_CACHE)
            whole[:, steps] = np.array([spread(value, self._baseline.size) for value in column[steps]]).T
        column.clear()
        return whole.ravel()

    def _places(self, cursor: Rows) -> list[Rows]:
        places = []
        for rows in self._rows:
            places.append(cursor.take(rows))
            cursor[rows] = places[-1] + 1
        return places


def _scattered(column: list[Value], places: list[Rows], size: int) -> Any:
    whole = np.empty(size, np.result_type(*{value.dtype for value in column}))
    # Each record has its people in order, so the same share of each goes to much the same part of the whole.
    shares = max(min(size // _SPELLS_IN_CACHE, size // (len(places) * _FEWEST_PER_SCATTER)), 1)
    for share in range(shares):
        for value, place in zip(column, places, strict=True):
            some = slice(len(place) * share // shares, len(place) * (share + 1) // shares)
            whole[place[some]] = value[some] if value.ndim else value
    column.clear()
    return whole
