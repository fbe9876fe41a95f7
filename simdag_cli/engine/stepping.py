"""The plain path: every td node, at every step."""

import numpy as np

from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.plan import Missingness, Plan, PlannedNode
from simdag_cli.engine.baseline import blanks
from simdag_cli.engine.cohort import Clock, Cohort
from simdag_cli.engine.event_state import NOBODY
from simdag_cli.engine.fused_clock import FusedTrialClock
from simdag_cli.engine.hazard import table_sizes
from simdag_cli.engine.history import Request
from simdag_cli.engine.lingering import Lingerers
from simdag_cli.engine.networks import draw_network
from simdag_cli.engine.recorder import Recorder
from simdag_cli.engine.trials import FixedTrialClock, TrialClock
from simdag_cli.expr.values import Rows, Value, is_true, spread
from simdag_cli.samplers.events import ForcedState, Trials
from simdag_cli.samplers.sampler import Sampler


def start_clock(node: PlannedNode, cohort: Cohort, request: Request) -> Clock:
    if isinstance(node.process, ForcedState) and node.process.natural:
        from simdag_cli.engine.natural_clock import NaturalClock

        return NaturalClock(node, cohort, plainly=request.engine.stepwise)
    if isinstance(node.process, ForcedState):
        from simdag_cli.engine.forced_clock import ForcedClock

        return ForcedClock(node, cohort)
    if request.engine.stepwise or node.process_as(Trials).total.term.changes:
        return TrialClock(node, cohort, plainly=request.engine.stepwise)
    return FixedTrialClock(node, cohort)


def fuses_trials(node: PlannedNode, plan: Plan) -> bool:
    """Whether a node has trials whose chance is worked out for everyone at every step."""
    if not isinstance(node.process, Trials) or plan.skips():
        return False
    return node.process.total.term.changes and table_sizes(node.process, plan) is None


def start_clocks(cohort: Cohort, request: Request) -> None:
    for node in cohort.plan.td_nodes:
        if cohort.accelerator and fuses_trials(node, cohort.plan):
            cohort.clocks[node.name] = FusedTrialClock(node, cohort)
        elif isinstance(node.process, ForcedState | Trials):
            cohort.clocks[node.name] = start_clock(node, cohort, request)


def records_every_step(request: Request) -> bool:
    return request.engine.stepwise or any(read.role == "value" for read in request.reads)


def step_through(cohort: Cohort, request: Request, recorder: Recorder, *, may_linger: bool) -> None:
    """Does every step. If `may_linger`, it can raise `LingererSuspected`."""
    plan, clocks = cohort.plan, cohort.clocks
    wanted = None if request.times is None else set(request.times)
    recorded = {read.variable for read in request.reads}
    masks = [node.missing for node in plan.td_nodes if node.missing and node.missing.key in recorded]
    everything_changes = records_every_step(request)
    records_everyone = not request.last_only and (everything_changes or wanted is not None)
    lingerers = Lingerers(cohort, is_allowed=may_linger and not records_everyone and _goes_unnoticed(plan, request))
    for step in range(1, int(request.max_t) + 1):
        cohort.time = np.float64(step)
        with lingerers.watching():
            _update(cohort, recorder, masks)
            leaving = lingerers.followed_among(_leaving(cohort, plan, request, clocks))

        if wanted is not None and step not in wanted:
            if leaving.size:
                recorder.record(cohort.view(leaving))
        elif everything_changes or wanted is not None or step == 1:
            recorder.record(cohort)
        elif not request.last_only and (changed := lingerers.followed_among(_changed(cohort, request, clocks))).size:
            recorder.record(cohort.view(changed))

        cohort.finish_step()
        if leaving.size:
            recorder.leave(cohort, leaving, cohort.time)
            if leaving.size + lingerers.count == cohort.size:
                return
            lingerers.add(leaving)


def _goes_unnoticed(plan: Plan, request: Request) -> bool:
    """Whether no other person, and none of the user's code, would see that someone lingers."""
    return not (plan.coupling or plan.source.spec.plugins or request.engine.stepwise)


def _update(cohort: Cohort, recorder: Recorder, masks: list[Missingness]) -> None:
    """Gives the networks, the td nodes and their blanks their values at the cohort's time."""
    cohort.begin_step()
    for network in cohort.plan.networks:
        if network.update:
            draw_network(network, cohort)
            recorder.note_edges(cohort, network.name)
    for node in cohort.plan.td_nodes:
        if not isinstance(node.process, Sampler):
            cohort.clocks[node.name].update(cohort)
        else:
            drawn = sample(node.process, cohort)
            cohort.values.update(zip([variable.name for variable in node.variables], drawn, strict=True))
    cohort.values.update({mask.key: blanks(mask, cohort) for mask in masks})


def _leaving(cohort: Cohort, plan: Plan, request: Request, clocks: dict[str, Clock]) -> Rows:
    if cohort.time == request.max_t or (plan.break_if and is_true(evaluate(plan.break_if, cohort))):
        return np.arange(cohort.size)
    # Where people depend on each other, those who are no longer written must still be simulated.
    finished = clocks[request.until_first].fired if request.until_first and not plan.coupling else NOBODY
    if plan.remove_if is None:
        return finished
    removed = spread(is_true(evaluate(plan.remove_if, cohort)), cohort.size)
    if finished.size:
        removed = removed.copy()
        removed[finished] = True
    return removed.nonzero()[0]


def _changed(cohort: Cohort, request: Request, clocks: dict[str, Clock]) -> Rows:
    changed: Value = np.zeros(cohort.size, np.bool_)
    for read in request.reads:
        clock = clocks[read.node]
        if read.role == "state":
            changed |= clock.ends == cohort.time
        elif read.role in ("time", "free"):
            changed |= clock.free == cohort.time
        changed[clock.fired] = True
    return changed.nonzero()[0]  # type: ignore[no-any-return]
