"""Reads the keywords of `Model.effect` and `Model.calibrate` into the questions that `truth` answers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from simdag_cli.compiler.estimands import ArmPart
from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.compiler.scenarios import select_scenarios
from simdag_cli.compiler.solutions import solution_warnings
from simdag_cli.errors import Diagnostic
from simdag_cli.study.options import as_written, expression, overrides_of, overruled, settings_of
from simdag_cli.truth.estimands import World
from simdag_cli.truth.progress import ProgressListener


def worlds_of(
    program: Program,
    n: Any,
    max_t: Any,
    replicates: Any,
    scenario: str | Sequence[str] | None,
    all_scenarios: bool,
    progress: ProgressListener | None,
) -> list[World]:
    """The model in each of the scenarios that were asked for, or else as it is."""
    plan, overrides = program.plan, overrides_of(n, max_t, replicates)
    names = [scenario] if isinstance(scenario, str) else list(scenario or ())
    scenarios = select_scenarios(plan.source, names, all_scenarios)
    # Here `n` is only the precision wanted, so it may stand beside a scenario's.
    flagged = as_written(plan.changes) | ({} if max_t is None else {"max_t": max_t})
    raise_errors(overruled(scenarios, flagged, plan.source))
    world = World(plan.source, plan.changes, overrides, progress=progress or ProgressListener())
    return [replace(world, scenario=one) for one in scenarios] or [world]


def calibration_warnings(worlds: Sequence[World]) -> list[Diagnostic]:
    """Warns where these worlds have a stale calibration, or none. Their `n` is only a precision."""
    first = worlds[0]
    if not first.source.spec.calibrate:
        return []
    options = as_written(first.changes) | ({"max_t": first.overrides.max_t.written} if first.overrides.max_t else {})
    return solution_warnings(first.source, [world.scenario for world in worlds], options)


def is_list(value: Any) -> bool:
    """Whether a keyword holds several values. Text is one value."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def arm_of(given: str | Sequence[str] | Mapping[str, Any] | None, flag: str) -> list[ArmPart]:
    """One side of a comparison: the value of `do` or `vs`."""
    if isinstance(given, Mapping):
        diagnostics: list[Diagnostic] = []
        settings = settings_of(given, diagnostics, flag)
        raise_errors(diagnostics)
        return [settings]
    return [expression(part, flag) for part in ([] if given is None else given if is_list(given) else [given])]
