"""Solves a spec's `calibrate` section, and checks the solution with a seed that the search never saw."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial

from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.targets import bounds_of
from simdag_cli.errors import Diagnostic, SpecError, fault
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.design import Target
from simdag_cli.study.calibration_search import Measure, Point, Reading, Scan, is_solution, refine, search
from simdag_cli.study.estimands import Comparison, Question, World, contrast

_DIGITS = (5, 7, 10, 17)
_LARGEST_START = 1e100  # steps from beyond it would overflow
# How far a target must lie outside the range that a small sample shows, before a large one is not even tried.
_CLEARLY_IN_ERRORS, _CLEARLY_IN_PEOPLE = 6, 20


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """`params` is the solution, and the other dicts have the same keys.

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
    """Raises `SpecError`. `warnings` are those of the model at its solution."""

    def __init__(self, world: World, seed: int) -> None:
        self._world, self._seed, self._targets = world, seed, world.source.spec.calibrate
        comparisons = [Comparison(world, _question(target)) for target in self._targets]
        self._samples = [comparison.sample() for comparison in comparisons]
        params = comparisons[0].plan.params
        self._bounds = [bounds_of(target, constant_context(params, [])) for target in self._targets]
        written = (float(params[target.param].constant) for target in self._targets)
        self._start = tuple(
            min(max(value if abs(value) < _LARGEST_START else 0.0, lower), upper)
            for value, (lower, upper) in zip(written, self._bounds, strict=True)
        )
        self._faults: dict[tuple[int, Point], SpecError] = {}
        self.warnings: list[Diagnostic] = []

    def solve(self) -> Calibration:
        exact: Measure = cache(partial(self._tried, False))
        is_small = all(sample.rough() == sample for sample in self._samples)
        rough: Measure = exact if is_small else cache(partial(self._tried, True))
        point, failed = search(rough, self._start, self._bounds)
        if is_solution(rough, point):
            point = refine(exact, rough, point, self._bounds)
        elif clear := [scan for scan in failed if self._is_clearly_out_of_reach(scan)]:
            raise self._out_of_reach(clear[0], exact)
        if not is_solution(exact, point):
            point, failed = search(exact, point, self._bounds)
        if not is_solution(exact, point):
            raise self._out_of_reach(failed[0], exact) if failed else self._conflict(exact, point)
        point = next(rounded for digits in _DIGITS if is_solution(exact, rounded := self._rounded(point, digits)))

        checks = {}
        for index, target in enumerate(self._targets):
            checks[target.param], warnings = self._read(index, point, False, self._seed + 1)
            self.warnings += warnings
        return Calibration(
            scenario=self._world.scenario.name if self._world.scenario else None,
            params=dict(zip(checks, point, strict=True)),
            targets={target.param: _describe(target) for target in self._targets},
            wanted={name: check.wanted for name, check in checks.items()},
            achieved={name: check.value for name, check in checks.items()},
            achieved_se={name: check.error for name, check in checks.items()},
            seed=self._seed,
        )

    def _rounded(self, point: Point, digits: int) -> Point:
        pairs = zip(point, self._bounds, strict=True)
        return tuple(min(max(float(f"{value:.{digits}g}"), lower), upper) for value, (lower, upper) in pairs)

    def _read(self, index: int, point: Point, is_rough: bool, seed: int) -> tuple[Reading, list[Diagnostic]]:
        target, changes, sample = self._targets[index], self._world.changes, self._samples[index]
        values = {one.param: Expression(value, one.place) for one, value in zip(self._targets, point, strict=True)}
        world = replace(self._world, changes=replace(changes, params={**changes.params, **values}))
        comparison = Comparison(world, _question(target))
        (estimates,) = comparison.measure(sample.rough() if is_rough else sample, seed)
        value, error = contrast(estimates, "value" if target.vs is None else target.contrast)
        wanted = constant_context(comparison.plan.params, []).constant(target.value)
        return Reading(value, error if math.isfinite(error) else 0.0, wanted or 0.0), list(comparison.warnings)

    def _tried(self, is_rough: bool, index: int, point: Point) -> Reading:
        """The search may well try a value that the model does not allow, such as a negative rate."""
        try:
            return self._read(index, point, is_rough, self._seed)[0]
        except SpecError as error:
            self._faults[index, point] = SpecError(error.diagnostics)  # without the traceback, which holds a block
            return Reading(math.nan, 0.0, 0.0)

    def _is_clearly_out_of_reach(self, scan: Scan) -> bool:
        if not scan.seen or scan.bracket:
            return False
        nearest, sample = scan.seen[scan.best], self._samples[scan.index]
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
        if scan.bracket:
            below, above = (scan.seen[value].value for value in scan.bracket)
            reason = f"it jumps from {below:.4g} to {above:.4g} as {name} passes {scan.bracket[0]:.5g}"
        elif low == high:
            reason = f"it is {low:.4g} at every value of {name} that the model allows"
        else:
            reason = f"{name} can bring it only from {low:.4g} to {high:.4g}"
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


def _question(target: Target) -> Question:
    arms = [[] if target.do is None else [target.do], *([] if target.vs is None else [[target.vs]])]
    return Question(target.target, arms, target.where, [target.at] if target.at else [])
