"""Skips a block through chances that drift, and settles those whose onsets were too close to call."""

from collections.abc import Mapping

import numpy as np

from simdag_cli.backends.numpy.cache import built_once
from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.engine.baseline import Baseline
from simdag_cli.engine.cohort import Clock, Cohort
from simdag_cli.engine.drift.effort import EffortMeter, SteppingIsFaster
from simdag_cli.engine.drift.fitting import HazardFitter
from simdag_cli.engine.drift.methods import DriftMethod, drift_methods
from simdag_cli.engine.drift.shifted_clock import CurveIsUnfit, ShiftedClock
from simdag_cli.engine.drift.smooth_clock import SmoothClock
from simdag_cli.engine.drift.summed_clock import SummedClock
from simdag_cli.engine.hazard import table_sizes
from simdag_cli.engine.history import History, Request
from simdag_cli.engine.recorder import Recorder
from simdag_cli.engine.skipping import skip_through
from simdag_cli.engine.stepping import start_clock
from simdag_cli.errors import SpecError
from simdag_cli.expr.boundable import unboundable
from simdag_cli.expr.change_times import Obstacle
from simdag_cli.expr.shifts import shifted_curve
from simdag_cli.expr.values import Rows
from simdag_cli.samplers.events import Trials


def skip_through_drift(plan: Plan, request: Request, baseline: Baseline, most_spells: float) -> History | None:
    """The history that stepping would give, or None if the block is to be stepped after all."""
    known, case = _methods_so_far(plan), (request.max_t, baseline.size.bit_length())
    if case not in known:
        known[case] = drift_methods(plan, request.max_t)
    while not isinstance(methods := known[case], Obstacle):
        try:
            return _DriftRun(Cohort(plan, baseline), request, methods, most_spells).history()
        except CurveIsUnfit as unfit:
            known[case] = {**methods, unfit.args[0]: DriftMethod.FITTED}
        except SteppingIsFaster:
            known[case] = Obstacle("stepping has proved faster")
        except SpecError:
            # Stepping also finds which fault comes first, and whether one that followed a doubtful onset is real.
            break
    return None


@built_once
def _methods_so_far(plan: Plan) -> dict[tuple[float, int], Mapping[str, DriftMethod] | Obstacle]:
    """What earlier blocks have shown to work, by `max_t` and rough size. It bears on speed alone."""
    return {}


class _DriftRun:
    def __init__(
        self, cohort: Cohort, request: Request, methods: Mapping[str, DriftMethod], most_spells: float
    ) -> None:
        self._cohort, self._request, self._methods, self._nodes = cohort, request, methods, cohort.plan.td_nodes
        self._recorder = Recorder(request, cohort.baseline, most_spells)
        evaluated = [
            node.process_as(Trials).total.term
            for node in self._nodes
            if methods.get(node.name, DriftMethod.SUMMED) != DriftMethod.SUMMED
        ]
        self._meter = EffortMeter(cohort.size, request.max_t, len(self._nodes), evaluated)

    def history(self) -> History:
        for network in self._cohort.plan.networks:
            self._recorder.note_edges(self._cohort.baseline, network.name)
        if (in_doubt := self.everyone()).size:
            self._recorder.forget(in_doubt)
            self.exactly(in_doubt)
        return self._recorder.history()

    def everyone(self) -> Rows:
        """Runs the whole block, and returns those who had an onset that was too close to call."""
        self._start_clocks(may_fit=True)
        skip_through(self._cohort, self._request, self._recorder, self._nodes, self._meter)
        clocks = self._cohort.clocks.values()
        marks = [clock.in_doubt for clock in clocks if isinstance(clock, SmoothClock | ShiftedClock)]
        return np.flatnonzero(np.any(marks, axis=0))

    def exactly(self, people: Rows) -> None:
        """Runs some people again from the start, with the hazard of every step."""
        self._cohort.restart()
        self._start_clocks(may_fit=False)
        self._cohort.keep(people)
        skip_through(self._cohort, self._request, self._recorder, self._nodes)

    def _start_clocks(self, *, may_fit: bool) -> None:
        for node in self._nodes:
            self._cohort.clocks[node.name] = self._clock(node, may_fit)

    def _clock(self, node: PlannedNode, may_fit: bool) -> Clock:
        cohort, max_t = self._cohort, self._request.max_t
        if node.name not in self._methods:
            return start_clock(node, cohort, self._request)
        if self._methods[node.name] == DriftMethod.SUMMED:
            sizes = table_sizes(node.process_as(Trials), cohort.plan)
            # A table has no place for NA, which only floats hold. An event's own states are never NA.
            if sizes is not None and all(
                cohort.read(read).dtype.kind != "f" for read in sizes if read.when != "current"
            ):
                return SummedClock(node, cohort, sizes, max_t)
        changes = cohort.plan.pace.nodes[node.name]
        if may_fit and self._methods[node.name] == DriftMethod.SHIFTED and (curve := shifted_curve(changes.parts[0])):
            return ShiftedClock(node, cohort, curve, max_t, self._meter)
        can_fit = may_fit and not any(map(unboundable, changes.parts))
        return SmoothClock(node, cohort, max_t, self._meter, HazardFitter(changes, max_t) if can_fit else None)
