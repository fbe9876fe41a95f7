"""What the NumPy back end and the engine ask of the native one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simdag_cli.backends.native import noise, quantile_tables, removal, routines
from simdag_cli.expr.frame import Accelerator, Frame
from simdag_cli.expr.values import Rows, Value
from simdag_cli.numerics import keyed

# Writing a node's loop takes a few tenths of a millisecond, even if its code is compiled already.
_PEOPLE_TO_REPAY_WRITING = 50_000


class NativeAccelerator(Accelerator):
    """Runs loops, and compiles each when it has work enough.

    The run has so many `blocks`, and each does so many `steps`. With `blocks` infinite, all is compiled.
    """

    def __init__(self, blocks: float, steps: float) -> None:
        self._blocks, self._steps = blocks, steps
        self._repeats, self._draw_routine = blocks, routines.baseline_draw_routine

    def over_time(self) -> "NativeAccelerator":
        later = NativeAccelerator(self._blocks * self._steps, 1)
        later._draw_routine = routines.step_draw_routine
        return later

    def unit_keys(self, first: Value, second: Value, units: Value) -> Value:
        found = noise.unit_keys(len(units), (first, second, units.astype(np.int64, copy=False)), self._repeats)
        return found[0] if found else keyed.unit_keys(first, second, units)

    def uniforms(self, keys: keyed.Keys, stream: int, counter: int) -> Value:
        return noise.uniforms(keys, stream, counter, self._repeats)

    def normals(self, keys: keyed.Keys, stream: int, counter: int) -> Value:
        return noise.normals(keys, stream, counter, self._repeats)

    def polynomials(self, table: Any, u: Value) -> Value:
        found = quantile_tables.polynomials(table)(len(u), [u], self._repeats)
        return found[0] if found else table.polynomials(u)

    def without(self, values: Value, gaps: Rows) -> Value:
        return removal.without(values, gaps)

    def _repays_writing(self, frame: Frame) -> bool:
        return frame.size * self._repeats >= _PEOPLE_TO_REPAY_WRITING

    def term(self, term: Any, frame: Frame) -> Value:
        routine = self._repays_writing(frame) and routines.term_routine(term)
        found = routine and routine(frame, self._repeats)
        return found[0] if found else None

    def draw(self, draw: Any, frame: Frame) -> Value:
        routine = frame.draws_by_keys and self._repays_writing(frame) and self._draw_routine(draw)
        found = routine and routine(frame, self._repeats)
        return found[0] if found else None

    def spend(self, trials: Any, frame: Frame, budget: Value, free: Value, margin: int) -> Sequence[Value] | None:
        routine = routines.trials_routine(trials)
        return routine(frame, self._repeats, budget, free, frame.time, np.int64(margin)) if routine else None
