"""Measures an estimand under one intervention or two, on the same people with the same random numbers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.compile import compile_plan
from simdag_cli.compiler.estimands import ArmPart, arm_settings, bind_estimand, bind_subgroup
from simdag_cli.compiler.extent import COUNT, last_time, people
from simdag_cli.compiler.interventions import Setting
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Changes, Plan
from simdag_cli.compiler.program import Overrides, raise_errors
from simdag_cli.compiler.scenarios import Scenario
from simdag_cli.compiler.targets import nodes_to_cut, reads_over_time, survival_nodes_read, time_of
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.history import History
from simdag_cli.engine.simulate import simulate, simulated_blocks
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.values import Value, is_na, is_true, spread
from simdag_cli.nodes.fields import Expression
from simdag_cli.option_names import option
from simdag_cli.places import Place
from simdag_cli.spec.source import Source
from simdag_cli.truth.censoring import censored_early, still_censored, uncensored, uncensored_source
from simdag_cli.truth.estimand_moments import MomentSums
from simdag_cli.truth.estimand_operands import ArmEstimates
from simdag_cli.truth.estimand_replicates import ReplicateValues
from simdag_cli.truth.estimand_samples import (
    FEWEST_REPLICATES,
    EstimandSample,
    dependence,
    useful_people,
    useful_replicates,
)
from simdag_cli.truth.estimand_states import FollowedUntil, Observation, censored_before
from simdag_cli.truth.progress import ProgressListener


@dataclass(frozen=True)
class Question:
    """An estimand, with the interventions, the subgroup and the times for which it is wanted.

    `arms` has what is done in each; nothing is the model as it stands, in which `where` picks the
    subgroup. `censoring` is None where nothing was said: it then stays on, and may draw a warning.
    """

    of: Expression
    arms: Sequence[Sequence[ArmPart]]
    where: Expression | None = None
    at: Sequence[Expression] = ()
    censoring: bool | None = None


@dataclass(frozen=True)
class World:
    """A model as it stands. Its `changes` and `overrides` apply on top of the scenario."""

    source: Source
    changes: Changes
    overrides: Overrides = field(default_factory=Overrides)
    scenario: Scenario | None = None
    progress: ProgressListener = field(default_factory=ProgressListener)

    @property
    def all_changes(self) -> Changes:
        return self.scenario.changes(self.changes) if self.scenario else self.changes

    def size(self, key: str) -> Expression | None:
        return getattr(self.overrides, key) or getattr(self.scenario, key, None)


class Comparison:
    """A question, compiled for each arm and ready to be measured.

    Raises `SpecError`. `warnings` grows as it is measured.
    """

    def __init__(self, world: World, question: Question) -> None:
        self._world, self._question = world, question
        found = list(world.overrides.diagnostics)
        self._source = world.source
        if question.censoring is False:
            self._source = uncensored_source(world.source, _place_of_censoring(question, world))
        self.plan, builder = self._compiled({}, found)
        raise_errors(found)
        arms = [arm_settings(parts, world.source.spec, found) for parts in question.arms]
        compiled = [self._compiled(do, found) if do else (self.plan, builder) for do in arms]
        self._plans = [plan for plan, _ in compiled]
        self._estimands = [bind_estimand(question.of, arm_builder, found) for _, arm_builder in compiled]
        self._where = bind_subgroup(question.where, builder, found) if question.where else None
        if self._where:
            found += _resized(self._where, self._plans, arms)
        self._operands = [[part for aggregate in one.aggregates for part in aggregate.args] for one in self._estimands]
        self._terms = [*self._operands[0], *filter(None, [self._where])]
        self._survival_nodes = survival_nodes_read(self._estimands[0], builder)
        self._cuts_follow_up = bool(question.at and nodes_to_cut(self._estimands[0], builder))
        self.times, self._max_t = self._times(builder, found)
        people(self.plan, world.size("n"), found, needed=False)
        warnings = [*raise_errors(found), *_passing_events(self.plan, self._terms), *self._uncut_nodes()]
        self.warnings = dict.fromkeys(warnings)

    def _compiled(self, do: Mapping[str, Setting], found: list[Diagnostic]) -> tuple[Plan, Builder]:
        """The model with one arm's settings on top of its own changes."""
        changes = self._world.all_changes
        settings = {**changes.do, **do}
        if self._question.censoring is False:
            settings = uncensored(settings)
        unpaired = frozenset(do if self._question.where else ())
        return compile_plan(self._source, replace(changes, do=settings, unpaired=unpaired), found)

    def _times(self, builder: Builder, found: list[Diagnostic]) -> tuple[tuple[float, ...], float]:
        """The times that were asked for, in order, and the end of follow-up."""
        context, at = constant_context(self.plan.params, found), self._question.at
        max_t = last_time(self.plan, self._world.size("max_t"), found, needed=not at)
        times = {time: written for written in at if (time := time_of(written, self._estimands[0], builder, context))}
        for time, written in times.items():
            if 0 < max_t < time and not self._cuts_follow_up:
                context.error(f"time {time:g} is after `max_t`, which is {max_t:g}", written.place)
        if at and not max_t and self._where and reads_over_time([self._where]):
            message = "this subgroup is picked at the end of follow-up, but `max_t` is not set"
            context.report(self._where.span.fault(message, f"pass {option('max_t')}, or add `max_t` under `run`"))
        return tuple(sorted(times)), max_t or math.ceil(max(times, default=0))

    def _uncut_nodes(self) -> Iterator[Diagnostic]:
        """Warns of survival nodes that are read whole at a time that is meant for td nodes."""
        compares_with_t = any(Trait.TIME in operand.traits for operand in self._operands[0])
        if self.times and not self._cuts_follow_up and not compares_with_t:
            for node in self._survival_nodes:
                message = f"the time applies to the time-varying nodes here, and `{node}` is read at its own end"
                hint = f"for its events up to that time, write `{node}_status == 1 & {node}_time <= t`"
                yield Diagnostic(message, self._question.of.span.location(), hint, "warning")

    def _observations(self, times: tuple[float, ...]) -> list[Observation]:
        """What to simulate for these times: each arm, and then the model that picks the subgroup."""
        observed = () if self._cuts_follow_up else times
        arms = zip(self._plans, self._operands, strict=True)
        observations = [Observation.of(plan, operands, self._max_t, observed) for plan, operands in arms]
        if self._where:
            observations.append(Observation.of(self.plan, [self._where], self._max_t))
        return observations

    @property
    def reads_whole_replicates(self) -> bool:
        """Whether the value depends on n by its very form, as that of a total or of a chance per study does."""
        return self._estimands[0].depends_on_n

    @property
    def _is_total(self) -> bool:
        return any(aggregate.op in ("sum", "count") for aggregate in self._estimands[0].aggregates)

    def sample(self) -> EstimandSample:
        """The people and replicates to simulate: enough to be useful, unless the options say how many."""
        overrides, found = self._world.overrides, list[Diagnostic]()
        plans = sorted((one.plan for one in self._observations(self.times)), key=lambda plan: not plan.coupling)
        reason = next(filter(None, (dependence(plan, self._terms) for plan in plans)), "")
        estimand = self._estimands[0]
        if self._reads_others or (estimand.depends_on_n and not estimand.is_of_moments):
            reason = reason or "the expression looks at a whole replicate"
        replicates = overrides.replicates and constant_context(self.plan.params, found).constant(
            overrides.replicates, COUNT
        )
        n = people(self.plan, self._world.size("n"), found, needed=bool(reason))
        raise_errors(
            replace(one, message=f"{one.message}, and matters here: {reason}") if not n else one for one in found
        )
        max_t = max(self.times, default=self._max_t)
        is_total = self._is_total
        if reason:
            count = replicates or min(useful_replicates(plan, max_t, n) for plan in plans)
            sample = EstimandSample(n, int(count), by_replicate=True, n_matters=True, is_nested=bool(self.plan.levels))
        elif not estimand.is_of_moments:
            # A median or a correlation is that of the population, which large replicates stand for.
            count = replicates or FEWEST_REPLICATES
            n = n if overrides.n else self.useful_people() // FEWEST_REPLICATES
            sample = EstimandSample(n, int(count), by_replicate=True, n_matters=False)
            reason = "its error comes from the spread between replicates"
        elif n and (overrides.n or replicates):
            sample = EstimandSample(n, int(replicates or 1), by_replicate=False, n_matters=is_total)
        else:
            useful = self.useful_people()
            sizes = (n, math.ceil(useful / n)) if n and is_total else (max(n, useful), int(replicates or 1))
            sample = EstimandSample(*sizes, by_replicate=False, n_matters=is_total)
        if (sample.replicates if reason else sample.people) < 2:
            given = overrides.replicates if reason else overrides.n or overrides.replicates
            needed = f"2 replicates, since {reason}" if reason else "2 people"
            raise fault(f"a standard error needs at least {needed}", given.place.location() if given else None)
        return sample

    def useful_people(self) -> int:
        """As many people as can be simulated in a few seconds."""
        max_t = max(self.times, default=self._max_t)
        return min(useful_people(one.plan, max_t) for one in self._observations(self.times))

    @property
    def _reads_others(self) -> bool:
        return any(Trait.COUPLES in term.traits for term in self._terms)

    def measure(self, sample: EstimandSample, seed: int) -> list[ArmEstimates]:
        """The estimates for each time. Only one block of people is in memory at once."""
        reads_network = any(part.op == "net" for operand in self._operands[0] for part in operand.walk())
        # A history keeps only the last edges of a dynamic network, so each time needs a run that ends there.
        is_rerun = reads_network and any(network.spec.dynamic for network in self.plan.networks)
        runs = [(time,) for time in self.times] if is_rerun and self.times else [self.times]
        self._world.progress.start(sample.people * len(runs))
        with np.errstate(all="ignore"):
            estimates = [one for times in runs for one in self._measure_at(times, sample, seed)]
        if self._where and not estimates[0].people:
            raise self._where.span.fault(f"none of {sample.people:,} people is in this subgroup")
        return estimates

    def _measure_at(self, times: tuple[float, ...], sample: EstimandSample, seed: int) -> list[ArmEstimates]:
        observations = self._observations(times)
        gatherer = MomentSums if self._estimands[0].is_of_moments else ReplicateValues
        tallies = [gatherer(self._estimands, sample) for _ in times or [None]]
        for block, runs in self._runs(observations, sample, seed):
            states = [one.states(history) for one, history in zip(observations, runs, strict=True)]
            members = _members(self._where, states.pop()) if self._where else None
            counted = [np.ones(run.size, np.bool_) if members is None else members for run in runs[: len(states)]]
            if self._cuts_follow_up or (self._question.censoring is False and not times):
                states = [self._followed_until(times, next(arm), who) for arm, who in zip(states, counted, strict=True)]
            for tally, *frames in zip(tallies, *states, strict=True):
                tally.add(frames, counted)
            for history in runs:
                self._note(history)
            self._world.progress.advance(block.size)
        return [tally.estimates() for tally in tallies]

    def _followed_until(self, times: tuple[float, ...], final: Frame, counted: Value) -> Iterator[Frame]:
        """One arm's survival nodes as they stand at each time. Warns if censoring hides some outcomes."""
        question, last = self._question, max(times, default=math.inf)
        for node in () if question.censoring else self._survival_nodes:
            if (counted & censored_before(final, node, last)).any():
                if question.censoring is None:
                    self.warnings[censored_early(node, last, question.at[-1], self._source)] = None
                else:
                    self.warnings[still_censored(node, question.of)] = None
        frames: list[Frame] = [FollowedUntil(final, self._survival_nodes, time) for time in times]
        return iter(frames or [final])

    def _note(self, history: History) -> None:
        """Keeps the warnings of a run. Each block words its own, and one for each place is enough."""
        known = {warning.location for warning in self.warnings}
        self.warnings |= {one: None for one in history.population.warnings.values() if one.location not in known}

    def _runs(
        self, observations: Sequence[Observation], sample: EstimandSample, seed: int
    ) -> Iterator[tuple[Block, list[History]]]:
        """The histories of one block in each observation. The most demanding of them sets the blocks."""
        salt = self._world.scenario.salt if self._world.scenario else ""
        whole = Block(seed, sample.n, range(1, sample.replicates + 1), range(1, sample.n + 1), salt)
        lead = max(observations, key=lambda one: (bool(one.plan.coupling), len(one.plan.td_nodes)))
        one_by_one = self._reads_others or (sample.is_nested and not self._estimands[0].is_of_moments)
        for block, history in simulated_blocks(lead.plan, lead.request, whole, sample.n if one_by_one else None):
            yield block, [history if one is lead else simulate(one.plan, one.request, block) for one in observations]


def _resized(where: Term, plans: Sequence[Plan], arms: Sequence[Mapping[str, Setting]]) -> Iterator[Diagnostic]:
    """Refuses a subgroup if an arm has other people than the model that picks it."""
    for plan, settings in zip(plans, arms, strict=True):
        for level in plan.levels:
            for name in (node.name for node in level.nodes if node.name in settings):
                message = f"setting `{name}` changes the size of `{level.name}`, so this subgroup has no counterpart"
                yield Diagnostic(message, where.span.location(), "pick within each arm, as in `mean(Y, where = …)`")


def _place_of_censoring(question: Question, world: World) -> Location:
    place = question.of.place
    if place.document is world.source.document:
        return Place(place.document, (*place.path[:-1], "censoring")).location()
    return Location("--no-censoring")


def _members(where: Term, states: Iterator[Frame]) -> Value:
    """Who is in the subgroup. Raises `RunFault` if that is NA for anyone."""
    frame = next(states)
    values = spread(evaluate(where, frame), frame.size)
    if (unknown := is_na(values)).any():
        index, hint = int(np.argmax(unknown)), "say whether they belong, with `coalesce(…, FALSE)`"
        raise frame.fault(index, f"`{where.span.text}` is NA for {frame.whom(index)}", where.span.location(), hint)
    return is_true(values)


def _passing_events(plan: Plan, terms: Sequence[Term]) -> Iterator[Diagnostic]:
    """Warns of `mean(Y)` for an event that ends, which is easily taken for the share who ever had it."""
    timings = {node.name: getattr(node.process, "timing", None) for node in plan.td_nodes}
    for part in (part for term in terms for part in term.walk() if part.op == "read" and part.read.role == "state"):
        node = part.read.node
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
