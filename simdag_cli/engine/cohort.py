"""The people of a block who are still followed, and all that is known of them now."""

from collections import deque
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from simdag_cli.backends.numpy.terms import evaluator
from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.baseline import Baseline
from simdag_cli.engine.event_state import EventState
from simdag_cli.engine.lookbacks import PastSteps
from simdag_cli.engine.normals import Normals
from simdag_cli.expr.frame import Accelerator, Evaluate, Frame, Read
from simdag_cli.expr.ops import Lookback
from simdag_cli.expr.values import Floats, Rows, Value, as_number, pick, spread
from simdag_cli.numerics import keyed
from simdag_cli.numerics.lines import NEVER

# Copying the stretches between those who leave beats picking those who stay, if the stretches are this long.
_PEOPLE_PER_GAP = 32


class Departure:
    """Some people who leave a cohort of `size`. Their positions rise."""

    def __init__(self, leaving: Rows, size: int, accelerator: Accelerator | None) -> None:
        self._leaving, self._size = leaving, size
        self._accelerator = accelerator if 0 < _PEOPLE_PER_GAP * len(leaving) <= size else None

    @cached_property
    def kept(self) -> Rows:
        """The positions of those who stay."""
        staying = np.ones(self._size, np.bool_)
        staying[self._leaving] = False
        return staying.nonzero()[0]

    def rest_of(self, value: Value) -> Value:
        """A value for those who stay."""
        if self._accelerator and value.ndim:
            return self._accelerator.without(value, self._leaving)
        return pick(value, self.kept) if value.ndim else value


class Clock(EventState):
    """An event node's state, and how a cohort's time moves it on. Each kind of event node has a subclass."""

    def update(self, cohort: "Cohort") -> None:
        """Runs the step at the cohort's time."""
        raise NotImplementedError

    def next_onset(self, time: Value) -> Value:
        """When each person's next event begins, unless something changes before then."""
        return NEVER

    def skip(self, time: Value, until: Value) -> None:
        """Passes the quiet steps after `time` and before `until`."""

    def drop(self, departure: Departure) -> None:
        """Forgets those who leave."""
        self.keep(departure.kept)


class Cohort(Frame):
    """The people of a block who are still followed.

    `values` has the td variables that are not events. `positions` is set only in a view of some of
    the cohort.
    """

    def __init__(self, plan: Plan, baseline: Baseline) -> None:
        self.plan = plan
        self.population = baseline.population
        self.accelerator = baseline.accelerator and baseline.accelerator.over_time()
        self.positions: Rows | None = None
        self.baseline = baseline
        self.restart()
        self._normals = Normals(self.population.keys, plan.td_nodes, repeating=True)
        self._for_block: dict[Hashable, Value] = {}
        self._past = {variable: deque[Value](maxlen=depth) for variable, depth in plan.history.items()}
        self._lookbacks: dict[Hashable, PastSteps] = {
            term.detail: PastSteps(term.detail_as(Lookback)) for term in plan.lookbacks
        }
        self.values = {
            name: self.starting_value(name) for name, variable in plan.td_variables.items() if variable.role == "value"
        }

    def restart(self) -> None:
        """Everyone is followed, from t = 0, with no clocks yet."""
        self.rows: Rows | None = None
        self.size = self.baseline.size
        self.time: Value = np.float64(0)
        self.in_first_step = True
        self.clocks: dict[str, Clock] = {}
        self._for_cohort: dict[Hashable, Value] = {}

    def starting_value(self, variable: str) -> Value:
        return self.hoisted(evaluator(self.plan.starts[variable].value))

    def read(self, read: Read) -> Value:
        if read.when == "baseline":
            if read.variable not in self._for_cohort:
                self._for_cohort[read.variable] = pick(self.baseline.values[read.variable], self.rows)
            return self._for_cohort[read.variable]
        if read.when == "lag":
            past = self._past[read.variable]
            return pick(past[-read.lag], self.rows) if read.lag <= len(past) else self.starting_value(read.variable)
        if read.role == "value":
            return pick(self.values[read.variable], self.positions)
        if read.when == "current":
            return self.clocks[read.node].value(read.role, self.rows, self.positions, self.time)
        if self.in_first_step and not self.plan.continuous:
            return self.starting_value(read.variable)
        return self.clocks[read.node].value(read.role, self.rows, self.positions, self.time - 1)

    def looked_back(self, lookback: Hashable) -> Value:
        return pick(self._lookbacks[lookback].value, self.rows)

    def hoisted(self, evaluate: Evaluate) -> Value:
        if evaluate not in self._for_cohort:
            if evaluate not in self._for_block:
                self._for_block[evaluate] = evaluate(self.baseline)
            self._for_cohort[evaluate] = pick(self._for_block[evaluate], self.rows)
        return self._for_cohort[evaluate]

    @property
    def keys(self) -> keyed.Keys:
        keys: keyed.Keys = self.hoisted(_keys)
        return keys

    def normal(self, stream: int) -> Floats:
        if self.rows is None and not self.accelerator:
            return self._normals.draw(stream, int(self.time))
        return super().normal(stream)

    def when(self, index: int) -> str:
        is_at_a_visit = not self.time.ndim and self.time > 0
        if not self.plan.continuous or is_at_a_visit:
            return super().when(index)
        return f"at time {round(float(spread(self.time, self.size)[index]), 9):g}"

    def rows_at(self, positions: Rows) -> Rows:
        return positions if self.rows is None else self.rows.take(positions)

    def view(self, positions: Rows, time: Value = None) -> "Cohort":
        """Some of the cohort, perhaps at another time. Unlike a subset it reads only them, and has no aggregates."""
        view = object.__new__(Cohort)
        view.__dict__ = self.__dict__.copy()
        view.positions, view.rows, view.size = positions, self.rows_at(positions), len(positions)
        view.time = pick(self.time, positions) if time is None else time
        view._for_cohort = {}
        return view

    def keep(self, kept: Rows) -> None:
        """Drops everyone else."""
        self.rows, self.size, self.time = self.rows_at(kept), len(kept), pick(self.time, kept)
        self._for_cohort = {}
        self.values = {name: pick(value, kept) for name, value in self.values.items()}
        for clock in self.clocks.values():
            clock.keep(kept)

    def drop(self, leaving: Rows) -> None:
        """Drops the people at some positions, which rise. Quicker than `keep` if they are few."""
        departure = Departure(leaving, self.size, self.accelerator)
        self.rows = departure.kept if self.rows is None else departure.rest_of(self.rows)
        self.size, self.time = len(self.rows), departure.rest_of(self.time)
        self._for_cohort = {key: departure.rest_of(value) for key, value in self._for_cohort.items()}
        self.values = {name: departure.rest_of(value) for name, value in self.values.items()}
        for clock in self.clocks.values():
            clock.drop(departure)

    def finish_step(self) -> None:
        if self.in_first_step:
            self._for_cohort = {}  # it holds the starting values, which `drop` need not carry along
        self.in_first_step = False
        for name, past in self._past.items():
            variable = self.plan.td_variables[name]
            past.append(self._for_everyone(self.read(Read(name, variable.node, "current", variable.role))))

    def begin_step(self) -> None:
        """Adds the step that has just ended to what `history` sees."""
        for term in () if self.in_first_step else self.plan.lookbacks:
            self._lookbacks[term.detail].add(self._for_everyone(as_number(evaluator(term.args[0])(self))))

    def _for_everyone(self, value: Value) -> Value:
        """A value with an entry for all the people of the block, also those who have left."""
        if self.rows is None:
            return value
        whole = np.zeros(self.baseline.size, value.dtype)
        whole[self.rows] = value
        return whole


def _keys(frame: Frame) -> Value:
    return frame.population.keys
