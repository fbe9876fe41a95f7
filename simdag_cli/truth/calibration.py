"""Solves a spec's `calibrate` section, and checks the solution with a seed that the search never saw."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial

from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.targets import bounds_of
from simdag_cli.compiler.used_params import params_read
from simdag_cli.errors import Diagnostic, SpecError, fault
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.design import Target
from simdag_cli.truth.calibration_search import (
    FARTHEST,
    Measure,
    Point,
    Scan,
    TargetReading,
    is_solution,
    refine,
    search,
)
from simdag_cli.truth.estimand_samples import EstimandSample
from simdag_cli.truth.estimands import Comparison, Question, World, contrast

_ALL_DIGITS = 17
# A solution is rounded to the first of these at which it still meets its targets.
_DIGITS = (5, 7, 10, _ALL_DIGITS)
_LEEWAY_OF_WHOLE = 8  # a whole number cannot be tuned to cancel the Monte Carlo error
# Where n follows a param, a target moves in steps of one person, and may be missed by about half a step.
_STEPS_OF_LEEWAY = 1.5
# Such a search does not try a sample that is this many times as large as the usual one.
_MOST_GROWTH = 16
_START_NEARER = "start the param nearer to its solution"
_UNBOUNDED = 1e50  # a target that gets this far is shown as Inf
# How far a target must lie outside the range that a small sample shows, before a large one is not even tried.
_CLEARLY_IN_ERRORS, _CLEARLY_IN_PEOPLE = 6, 20


@dataclass(frozen=True, kw_only=True)
class SolvedParams:
    """The solution of a `calibrate` section. `params` has its values, and the other dicts the same keys.

    `achieved` is what an independent seed gives for each of the `targets`, with its Monte Carlo standard error.
    """

    scenario: str | None
    params: dict[str, float]
    targets: dict[str, str]
    wanted: dict[str, float]
    achieved: dict[str, float]
    achieved_se: dict[str, float]
    seed: int


def _describe(target: Target) -> str:
    text = target.target.span.text
    return text if target.vs is None else f"{target.contrast.replace('_', ' ')} in {text}"


class Calibrator:
    """Solves the `calibrate` section in one world. Raises `SpecError`.

    `warnings` are those of the model at its solution. `needs_its_n` says that the solution holds
    only for the n that it is found with.
    """

    def __init__(self, world: World, seed: int) -> None:
        self._world, self._seed, self._targets = world, seed, world.source.spec.calibrate
        comparisons = [Comparison(world, _question(target)) for target in self._targets]
        self._samples = [comparison.sample() for comparison in comparisons]
        params, spec = comparisons[0].plan.params, world.source.spec
        n = world.size("n") or spec.run.n
        definitions = {**spec.params, **world.all_changes.params}
        self._n_is_solved = bool(params_read([n] if n else [], definitions) & {one.param for one in self._targets})
        self._most_people = [
            _MOST_GROWTH * max(sample.people, comparison.useful_people())
            for sample, comparison in zip(self._samples, comparisons, strict=True)
        ]
        # Where people depend on each other, a given n is a wish for precision, unless a target is a total.
        n_matters = any(sample.n_matters for sample in self._samples) and not world.overrides.n
        self.needs_its_n = n_matters or any(one.reads_whole_replicates for one in comparisons)
        self._bounds = [bounds_of(target, constant_context(params, [])) for target in self._targets]
        written = (float(params[target.param].constant) for target in self._targets)
        self._start = tuple(
            min(max(value if abs(value) < FARTHEST else 0.0, lower), upper)
            for value, (lower, upper) in zip(written, self._bounds, strict=True)
        )
        self._are_whole = [self._must_be_whole(index) for index in range(len(self._targets))]
        self._faults: dict[tuple[int, Point], SpecError] = {}
        self.warnings: list[Diagnostic] = []

    def _must_be_whole(self, index: int) -> bool:
        """Whether the model takes whole numbers near the start and nothing between, as for a number of trials."""

        def compiles(value: float) -> bool:
            try:
                self._comparison(index, (*self._start[:index], value, *self._start[index + 1 :]))
            except SpecError:
                return False
            return True

        start = self._start[index]
        return start.is_integer() and not compiles(start + 0.5) and compiles(start + 1)

    def solve(self) -> SolvedParams:
        exact = self._measure(is_rough=False)
        is_small = all(sample.rough() == sample for sample in self._samples)
        rough = exact if is_small else self._measure(is_rough=True)
        point, failed = self._first_search(rough)
        if is_solution(rough, point):
            point = refine(exact, rough, point, self._bounds)
        elif clear := [scan for scan in failed if self._is_clearly_out_of_reach(scan)]:
            raise self._out_of_reach(clear[0], exact)
        elif not failed and any(self._is_clear_miss(index, rough(index, point)) for index in range(len(point))):
            raise self._conflict(exact, point)
        if not is_solution(exact, point):
            point, failed = search(exact, point, self._bounds)
        if not is_solution(exact, point):
            raise self._out_of_reach(failed[0], exact) if failed else self._conflict(exact, point)
        point = next(rounded for digits in _DIGITS if is_solution(exact, rounded := self._rounded(point, digits)))

        checks = {}
        for index, target in enumerate(self._targets):
            checks[target.param], warnings, _ = self._read(index, point, False, self._seed + 1)
            self.warnings += warnings
        return SolvedParams(
            scenario=self._world.scenario.name if self._world.scenario else None,
            params=dict(zip(checks, point, strict=True)),
            targets={target.param: _describe(target) for target in self._targets},
            wanted={name: check.wanted for name, check in checks.items()},
            achieved={name: check.value for name, check in checks.items()},
            achieved_se={name: check.error for name, check in checks.items()},
            seed=self._seed,
        )

    def _measure(self, is_rough: bool) -> Measure:
        tried = cache(partial(self._tried, is_rough))
        return lambda index, point: tried(index, self._allowed(point))

    def _first_search(self, measure: Measure) -> tuple[Point, list[Scan]]:
        """Searches from the start, and failing that from 0, since params can hold each other on a plateau."""
        found = search(measure, self._start, self._bounds)
        if len(self._start) == 1 or is_solution(measure, found[0]):
            return found
        again = search(measure, self._rounded((0.0,) * len(self._start), _ALL_DIGITS), self._bounds)
        return again if is_solution(measure, again[0]) else found

    def _rounded(self, point: Point, digits: int) -> Point:
        pairs = zip(point, self._bounds, strict=True)
        return self._allowed(tuple(min(max(float(f"{value:.{digits}g}"), low), high) for value, (low, high) in pairs))

    def _allowed(self, point: Point) -> Point:
        return tuple(round(value) if whole else value for value, whole in zip(point, self._are_whole, strict=True))

    def _comparison(self, index: int, point: Point) -> Comparison:
        changes = self._world.changes
        values = {one.param: Expression(value, one.place) for one, value in zip(self._targets, point, strict=True)}
        world = replace(self._world, changes=replace(changes, params={**changes.params, **values}))
        return Comparison(world, _question(self._targets[index]))

    def _read(self, index: int, point: Point, is_rough: bool, seed: int) -> tuple[TargetReading, list[Diagnostic], int]:
        """One target at a point, and the model's warnings there."""
        target, comparison = self._targets[index], self._comparison(index, point)
        sample = self._sample(index, comparison)
        tried = ", ".join(f"{one.param} = {value:.4g}" for one, value in zip(self._targets, point, strict=True))
        self._world.progress.describe(f"trying {tried}{self._scenario}")
        (estimates,) = comparison.measure(sample.rough() if is_rough else sample, seed)
        value, error = contrast(estimates, "value" if target.vs is None else target.contrast)
        wanted = constant_context(comparison.plan.params, []).constant(target.value)
        return (
            TargetReading(value, error if math.isfinite(error) else 0.0, wanted or 0.0),
            list(comparison.warnings),
            sample.n,
        )

    def _sample(self, index: int, comparison: Comparison) -> EstimandSample:
        """The sample for a target at some point: that of the start, unless the params have changed n."""
        start, here = self._samples[index], comparison.sample()
        if not (start.n_matters or here.n_matters) or (here.n, here.by_replicate) == (start.n, start.by_replicate):
            return start
        if here.people > self._most_people[index]:
            where = self._targets[index].place_of("param").location()
            raise fault(f"n would be {here.n:,}, which is too large to search", where, _START_NEARER)
        return here

    def _tried(self, is_rough: bool, index: int, point: Point) -> TargetReading:
        """A reading for the search: NaN where the model does not run, as at a negative rate."""
        try:
            reading, _, n = self._read(index, point, is_rough, self._seed)
        except SpecError as error:
            self._faults[index, point] = SpecError(error.diagnostics)  # without the traceback, which holds a block
            return TargetReading(math.nan, 0.0, 0.0)
        leeway = reading.error * (_LEEWAY_OF_WHOLE if self._are_whole[index] else 1)
        if self._n_is_solved and self._samples[index].n_matters and leeway:
            leeway += _STEPS_OF_LEEWAY * abs(reading.wanted) / n
        return reading._replace(error=leeway)

    def _is_clearly_out_of_reach(self, scan: Scan) -> bool:
        return bool(scan.seen) and not scan.bracket and self._is_clear_miss(scan.index, scan.seen[scan.best])

    def _is_clear_miss(self, index: int, nearest: TargetReading) -> bool:
        sample = self._samples[index]
        units = sample.rough().replicates if sample.by_replicate else sample.rough().people
        # A small sample may hold none of a rare event, and then shows no error either.
        return abs(nearest.miss) > _CLEARLY_IN_ERRORS * nearest.error + _CLEARLY_IN_PEOPLE / units

    def _out_of_reach(self, scan: Scan, exact: Measure) -> SpecError:
        target = self._targets[scan.index]
        name, what = f"`{target.param}`", f"the {_describe(target)}" if target.vs else f"`{_describe(target)}`"
        if not scan.seen:
            undefined = target.target.span.fault(f"{what} has no finite value for any {name}{self._scenario}")
            return self._faults.get((scan.index, scan.origin), undefined)
        nearest = scan.seen[scan.best]
        ends = [end(scan.seen, key=lambda value: scan.seen[value].value) for end in (min, max)]
        # The scan may have been of a small sample, so an end that has an error is measured again.
        again = {end: exact(scan.index, scan.point(end)) for end in ends if scan.seen[end].error}
        readings = scan.seen | {end: reading for end, reading in again.items() if not math.isnan(reading.value)}
        low, high = sorted(readings[end].value for end in ends)
        others = [f"{one.param} = {value:.5g}" for one, value in zip(self._targets, scan.origin, strict=True)]
        del others[scan.index]
        hint = f"the other params were at {', '.join(others)}" if others else ""
        if self._n_is_solved and not scan.bracket:
            hint = "; ".join(filter(None, [hint, f"a far larger n was not tried: {_START_NEARER}"]))
        if scan.bracket:
            below, above = (scan.seen[value].value for value in scan.bracket)
            reason = f"it jumps from {below:.4g} to {above:.4g} as {name} passes {scan.bracket[0]:.5g}"
        elif low == high:
            reason = f"it is {low:.4g} at every value of {name} that the model allows"
        else:
            reason = f"{name} can bring it only from {_end(low)} to {_end(high)}"
        if (target.lower or target.upper) and not scan.bracket:
            reason += " within its bounds"
        message = f"{what} cannot reach {nearest.wanted:g}{self._scenario}: {reason}"
        return fault(message, target.value.place.location(), hint)

    def _conflict(self, measure: Measure, point: Point) -> SpecError:
        readings = [measure(index, point) for index in range(len(point))]
        found = [
            f"{target.param} = {value:.5g} gives {reading.value:.4g} for {reading.wanted:g}"
            for target, value, reading in zip(self._targets, point, readings, strict=True)
        ]
        message = f"each target can be reached alone, but no values were found that reach all{self._scenario}"
        return fault(message, self._world.source.spec.place_of("calibrate").location(), "; ".join(found))

    @property
    def _scenario(self) -> str:
        return f" in scenario `{self._world.scenario.name}`" if self._world.scenario else ""


def _end(value: float) -> str:
    return f"{value:.4g}" if abs(value) < _UNBOUNDED else "Inf" if value > 0 else "-Inf"


def _question(target: Target) -> Question:
    arms = [[] if target.do is None else [target.do], *([] if target.vs is None else [[target.vs]])]
    return Question(target.target, arms, target.where, [target.at] if target.at else [], target.censoring)
