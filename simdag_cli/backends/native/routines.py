"""The loops of a plan: one for a term, for a draw, or for a step of an event node's trials."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from simdag_cli.backends.native import estimates
from simdag_cli.backends.native.kernel import Kernel
from simdag_cli.backends.native.loop import LANES
from simdag_cli.backends.native.lowering import Lowering, TypedLoop, is_understood, kernel_of
from simdag_cli.backends.native.table import LAWS
from simdag_cli.backends.numpy.cache import built_once
from simdag_cli.errors import SimdagError
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Value
from simdag_cli.samplers.draws import Quantile
from simdag_cli.samplers.events import HAZARD_UNIT, Trials
from simdag_cli.samplers.noise import NormalScore

# Up to here, a hazard has at most 145 times the relative error of its chance.
LARGEST_ESTIMATED_CHANCE = 0.999
# A loop that keeps failing, as one over a column with NA does, is tried only once in so many calls.
_CALLS_PER_RETRY = 16


class Routine:
    """A loop, and the way to its inputs. `left_to_numpy` are the ops within it that have no kernel."""

    def __init__(self, lowering: Lowering, write: Callable[[TypedLoop], None]) -> None:
        self.left_to_numpy = [term.op for term in lowering.left_to_numpy]
        self._inputs = lowering.inputs
        self._kernel = Kernel(lambda loop, dtypes: write(TypedLoop(loop, dtypes)))
        self._failures = 0

    def __call__(self, frame: Frame, repeats: float, *further: Value) -> Sequence[Value] | None:
        """The outputs for the people of a frame, or None if NumPy must do the work."""
        if frame.size < LANES:
            return None
        outputs = None
        if self._failures < 2 or self._failures % _CALLS_PER_RETRY == 0:
            try:
                inputs = [evaluate(frame) for evaluate in self._inputs]
            except SimdagError:
                return None  # NumPy finds this fault too, or one that comes before it
            outputs = self._kernel(frame.size, [*inputs, *further], repeats + self._failures)
        self._failures = 0 if outputs else self._failures + 1
        return outputs


@built_once
def term_routine(term: Term) -> Routine | None:
    """The loop that gives a term's value. None if its op has no kernel, or there is nothing to fuse."""
    if not kernel_of(term):
        return None
    lowering = Lowering()
    value = lowering.term(term, hoists=False)
    if lowering.ops < 2 or not lowering.is_fit:
        return None
    return Routine(lowering, lambda typed: typed.loop.output(*value(typed)))


def _draw_routine(draw: Quantile, *, in_time: bool) -> Routine | None:
    """The loop that checks a law's parameters and gives its quantile, if the law has a kernel."""
    law = LAWS.get(draw.law)
    if not law or not is_understood(draw) or len(draw.parameters) != law.parameters:
        return None
    if isinstance(draw.noise, NormalScore) != law.is_normal:
        return None
    lowering = Lowering()
    parameters = [lowering.parameter(one, in_time=in_time, estimated=law.compares) for one in draw.parameters]
    noise = lowering.noise(draw.noise)

    def write(typed: TypedLoop) -> None:
        typed.loop.output(*law.write(noise(typed), *[values(typed) for values in parameters]))

    return Routine(lowering, write) if lowering.is_fit else None


baseline_draw_routine = built_once(partial(_draw_routine, in_time=False))
step_draw_routine = built_once(partial(_draw_routine, in_time=True))


@built_once
def trials_routine(trials: Trials) -> Routine | None:
    """The loop that spends an estimate of one step's hazard.

    Its further inputs are the budgets, the times from which people are at risk, the time, and a margin.
    It gives the new budgets, and the positions of those that are at most the margin.
    """
    if not is_understood(trials):
        return None
    lowering = Lowering()
    total = lowering.unchecked(trials.total, in_time=True, estimated=True)
    kinds = [lowering.parameter(kind, in_time=True) for kind in trials.kinds]
    low, high = max(trials.total.range.low, 0), min(trials.total.range.high, LARGEST_ESTIMATED_CHANCE)

    def write(typed: TypedLoop) -> None:
        loop = typed.loop
        budget, free, time, margin = loop.inputs[-4:]
        for check in kinds:
            check(typed)
        chance = total(typed).number.where(free.test("<=", time), 0)
        loop.doubt(~chance.is_within(low, high))
        left = budget - (estimates.log(1 - chance) * -HAZARD_UNIT).truncated()
        loop.output(left, np.int64)
        loop.output_positions(left.test("<=", margin))

    return Routine(lowering, write) if lowering.is_fit else None
