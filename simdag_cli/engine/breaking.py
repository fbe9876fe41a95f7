"""Finds when `break_if` first holds in continuous time, from the histories of people who were followed beyond it."""

import numpy as np

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.history import History
from simdag_cli.engine.recorded_state import RecordedState
from simdag_cli.expr.aggregates import arguments_of
from simdag_cli.expr.frame import Read
from simdag_cli.expr.meanings import meaning
from simdag_cli.expr.ops import AGGREGATE_OPS
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import NA, Floats, Value, as_number, is_true, pick, spread


def first_break(plan: Plan, condition: Term, history: History) -> float:
    """The first instant at which, or just after which, the condition holds; Inf if there is none."""
    sweep = _Sweep(plan, history)
    holds = spread(is_true(sweep.value(condition)), len(sweep.times)) & sweep.is_settled
    return float(sweep.times[np.argmax(holds)]) if holds.any() else np.inf


class _Sweep:
    """Everyone's changes in the order of time. Those who leave at an instant count in it, and no longer after it."""

    def __init__(self, plan: Plan, history: History) -> None:
        self._history, spells = history, np.arange(len(history.start))
        person = np.repeat(np.arange(history.size), np.diff(history.offsets))
        self._frame = _EachSpell(plan, history, person, spells)
        times = np.concatenate([history.start, np.maximum(history.end, history.start[history.offsets[1:] - 1])])
        self._order = np.argsort(times, kind="stable")
        self.times, is_leaving = times[self._order], self._order >= len(spells)
        # Within an instant only the state after its last change is real. After the last person there is none.
        self.is_settled = np.append((np.diff(self.times) > 0) | (is_leaving[1:] != is_leaving[:-1]), False)

    def value(self, term: Term) -> Value:
        """A term's value after each change."""
        if term.constant is not None:
            return term.constant
        if term.op not in AGGREGATE_OPS:
            return meaning(term)(*map(self.value, term.args))
        operands, _, _, where = arguments_of(term)
        values = spread(as_number(evaluate(operands[0], self._frame)) if operands else np.float64(1), self._frame.size)
        counted = spread(is_true(evaluate(where, self._frame)) if where else np.True_, self._frame.size)
        known = counted & ~np.isnan(values)
        has_na = np.False_ if term.skips_na else self._running(counted & ~known) > 0
        if term.op in ("any", "all"):
            is_decided = self._running(known & ((values != 0) == (term.op == "any"))) > 0
            return np.where(is_decided, term.op == "any", np.where(has_na, NA, term.op == "all"))
        total = self._running(np.where(known, values, 0))
        return np.where(has_na, NA, total / self._running(known) if term.op == "mean" else total)

    def _running(self, values: Value) -> Floats:
        """The total over people, after each change, of a value that each spell has."""
        values, offsets = as_number(values), self._history.offsets
        rises = np.diff(values, prepend=0)
        rises[offsets[:-1]] = values[offsets[:-1]]
        return np.cumsum(np.concatenate([rises, -values[offsets[1:] - 1]])[self._order])


class _EachSpell(RecordedState):
    """A frame with an entry for each spell of a history."""

    def __init__(self, plan: Plan, history: History, person: Value, spells: Value) -> None:
        super().__init__(plan, history, spells, history.start)
        self.rows, self.size = person, len(spells)

    def read(self, read: Read) -> Value:
        value = super().read(read)
        return pick(value, self.rows) if read.when == "baseline" else value
