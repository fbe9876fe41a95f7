"""Measures an estimand under one intervention or two, on the same people with the same random numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.compile import compile_plan
from simdag_cli.compiler.estimands import ArmPart, arm_settings, bind_estimand, bind_subgroup
from simdag_cli.compiler.extent import COUNT, last_time, people
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Changes, Plan
from simdag_cli.compiler.program import Overrides, raise_errors
from simdag_cli.compiler.scenarios import Scenario
from simdag_cli.compiler.targets import time_of
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.history import History
from simdag_cli.engine.simulate import histories, simulate
from simdag_cli.errors import Diagnostic, fault
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.values import Value, is_na, is_true, spread
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.source import Source
from simdag_cli.truth.estimand_moments import ArmEstimates, MomentSums
from simdag_cli.truth.estimand_samples import EstimandSample, dependence, useful_people, useful_replicates
from simdag_cli.truth.estimand_states import Observation


@dataclass(frozen=True)
class Question:
    """`arms` has what is done in each; nothing is the model as it stands, in which `where` picks the subgroup."""

    of: Expression
    arms: Sequence[Sequence[ArmPart]]
    where: Expression | None = None
    at: Sequence[Expression] = ()


@dataclass(frozen=True)
class World:
    """A model as it stands. Its `changes` and `overrides` apply on top of the scenario."""

    source: Source
    changes: Changes
    overrides: Overrides = field(default_factory=Overrides)
    scenario: Scenario | None = None

    @property
    def all_changes(self) -> Changes:
        return self.scenario.changes(self.changes) if self.scenario else self.changes

    def size(self, key: str) -> Expression | None:
        return getattr(self.overrides, key) or getattr(self.scenario, key, None)


class Comparison:
    """A question, compiled. Raises `SpecError`. `warnings` grows as it is measured."""

    def __init__(self, world: World, question: Question) -> None:
        self._world, found = world, list(world.overrides.diagnostics)
        changes = world.all_changes
        self.plan, builder = compile_plan(world.source, changes, found)
        raise_errors(found)
        compiled: list[tuple[Plan, Builder]] = []
        for parts in question.arms:
            do = arm_settings(parts, world.source.spec, found)
            arm = replace(changes, do={**changes.do, **do})
            compiled.append(compile_plan(world.source, arm, found) if do else (self.plan, builder))
        self._estimands = [bind_estimand(question.of, arm_builder, found) for _, arm_builder in compiled]
        self._where = bind_subgroup(question.where, builder, found) if question.where else None
        self.times, self._max_t = self._times(question.at, builder, found)
        people(self.plan, world.size("n"), found, needed=False)
        warnings = raise_errors(found)

        operands = [[aggregate.args[0] for aggregate in estimand.aggregates] for estimand in self._estimands]
        self._terms = [*operands[0], *filter(None, [self._where])]
        self._observations = [
            Observation.of(plan, terms, self._max_t, self.times)
            for (plan, _), terms in zip(compiled, operands, strict=True)
        ]
        if self._where:
            self._observations.append(Observation.of(self.plan, [self._where], self._max_t))
        self.warnings = dict.fromkeys([*warnings, *_passing_events(self.plan, self._terms)])

    def _times(
        self, at: Sequence[Expression], builder: Builder, found: list[Diagnostic]
    ) -> tuple[tuple[float, ...], float]:
        context = constant_context(self.plan.params, found)
        max_t = last_time(self.plan, self._world.size("max_t"), found, needed=not at)
        times = {time: written for written in at if (time := time_of(written, builder, context))}
        for time, written in times.items():
            if 0 < max_t < time:
                context.error(f"time {time:g} is after `max_t`, which is {max_t:g}", written.place)
        return tuple(sorted(times)), max_t or max(times, default=0)

    def sample(self) -> EstimandSample:
        """Large enough to be useful, unless the options say how large."""
        overrides, found = self._world.overrides, list[Diagnostic]()
        plans = sorted((one.plan for one in self._observations), key=lambda plan: not plan.coupling)
        reason = next(filter(None, (dependence(plan, self._terms) for plan in plans)), "")
        if self._reads_others or not self._estimands[0].is_smooth:
            reason = reason or "the expression looks at a whole replicate"
        replicates = overrides.replicates and constant_context(self.plan.params, found).constant(
            overrides.replicates, COUNT
        )
        n = people(self.plan, self._world.size("n"), found, needed=bool(reason))
        raise_errors(
            replace(one, message=f"{one.message}, and matters here: {reason}") if not n else one for one in found
        )
        max_t = max(self.times, default=self._max_t)
        is_total = any(aggregate.op == "sum" for aggregate in self._estimands[0].aggregates)
        if reason:
            count = replicates or min(useful_replicates(plan, max_t, n) for plan in plans)
            sample = EstimandSample(n, int(count), by_replicate=True, n_matters=True)
        elif n and (overrides.n or replicates):
            sample = EstimandSample(n, int(replicates or 1), by_replicate=False, n_matters=is_total)
        else:
            useful = min(useful_people(plan, max_t) for plan in plans)
            sizes = (n, math.ceil(useful / n)) if n and is_total else (max(n, useful), int(replicates or 1))
            sample = EstimandSample(*sizes, by_replicate=False, n_matters=is_total)
        if (sample.replicates if reason else sample.people) < 2:
            given = overrides.replicates if reason else overrides.n or overrides.replicates
            needed = f"2 replicates, since {reason}" if reason else "2 people"
            raise fault(f"a standard error needs at least {needed}", given.place.location() if given else None)
        return sample

    @property
    def _reads_others(self) -> bool:
        return any(Trait.COUPLES in term.traits for term in self._terms)

    def measure(self, sample: EstimandSample, seed: int) -> list[ArmEstimates]:
        """One for each time. Only one block of people is in memory at once."""
        tallies = [MomentSums(self._estimands, sample) for _ in self.times or [None]]
        with np.errstate(all="ignore"):
            for runs in self._runs(sample, seed):
                states = [one.states(history) for one, history in zip(self._observations, runs, strict=True)]
                counted = (
                    np.ones(runs[0].size, np.bool_) if self._where is None else _members(self._where, states.pop())
                )
                for tally, *frames in zip(tallies, *states, strict=True):
                    tally.add(frames, counted)
                for history in runs:
                    self._note(history)
            estimates = [tally.estimates() for tally in tallies]
        if self._where and not estimates[0].people:
            raise self._where.span.fault(f"none of {sample.people:,} people is in this subgroup")
        return estimates

    def _note(self, history: History) -> None:
        """Each block words its own warning, and one for each place is enough."""
        known = {warning.location for warning in self.warnings}
        self.warnings |= {one: None for one in history.population.warnings.values() if one.location not in known}

    def _runs(self, sample: EstimandSample, seed: int) -> Iterator[list[History]]:
        """The histories of one block in each observation. The most demanding of them sets the blocks."""
        salt = self._world.scenario.salt if self._world.scenario else ""
        whole = Block(seed, sample.n, range(1, sample.replicates + 1), range(1, sample.n + 1), salt)
        lead = max(self._observations, key=lambda one: (bool(one.plan.coupling), len(one.plan.td_nodes)))
        for history in histories(lead.plan, lead.request, whole, sample.n if self._reads_others else None):
            ids, replicates = history.population.ids, np.atleast_1d(history.population.replicates)
            block = replace(whole, replicates=range(replicates[0], replicates[-1] + 1), ids=range(ids[0], ids[-1] + 1))
            yield [history if one is lead else simulate(one.plan, one.request, block) for one in self._observations]


def _members(where: Term, states: Iterator[Frame]) -> Value:
    frame = next(states)
    values = spread(where.evaluate(frame), frame.size)
    if (unknown := is_na(values)).any():
        index, hint = int(np.argmax(unknown)), "say whether they belong, with `coalesce(…, FALSE)`"
        raise frame.fault(index, f"`{where.span.text}` is NA for {frame.whom(index)}", where.span.location(), hint)
    return is_true(values)


def _passing_events(plan: Plan, terms: Sequence[Term]) -> Iterator[Diagnostic]:
    """`mean(Y)` is easily mistaken for the share who have ever had the event."""
    timings = {node.name: getattr(node.process, "timing", None) for node in plan.td_nodes}
    for part in (part for term in terms for part in term.walk() if part.op == "read" and part.detail.role == "state"):
        node = part.detail.node
        if (timing := timings[node]) and any(one.term.constant != math.inf for one in timing.durations):
            message = f"`{part.span.text}` holds only while an event lasts, so this misses events that have ended"
            hint = f"for the cumulative incidence, write `{node}_event_count > 0`"
            yield Diagnostic(message, part.span.location(), hint, "warning")


def contrast(estimates: ArmEstimates, kind: str) -> tuple[float, float]:
    """The first arm's `value`, the `reference` or a contrast of the two, with its standard error. Either may be NaN."""
    first, second = estimates.values[0], estimates.values[-1]
    with np.errstate(all="ignore"):
        ratio, odds_ratio = first / second, first / (1 - first) / (second / (1 - second))
        value, slopes = {
            "value": (first, [1, 0]),
            "reference": (second, [0, 1]),
            "difference": (first - second, [1, -1]),
            "ratio": (ratio, [1 / second, -ratio / second]),
            "odds_ratio": (odds_ratio, [(1 - second) / second / (1 - first) ** 2, -odds_ratio / second / (1 - second)]),
        }[kind]
        arms = np.flatnonzero(slopes)  # an arm that is undefined must not spoil the other's error
        gradient = np.array(slopes, np.float64)[arms]
        variance = gradient @ estimates.covariance[np.ix_(arms, arms)] @ gradient
    if not np.isfinite(value) or (kind == "odds_ratio" and not (0 <= first < 1 and 0 < second < 1)):
        return math.nan, math.nan
    return float(value), float(np.sqrt(np.maximum(variance, 0)))
