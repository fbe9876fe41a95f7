"""Reads the keywords of `Model.effect` and `Model.calibrate` into the questions that `truth` answers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from simdag_cli.api.keywords import Arm, Names, Number, Numbers
from simdag_cli.compiler.estimands import ArmPart
from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.compiler.scenarios import select_scenarios
from simdag_cli.compiler.solutions import solution_warnings
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.study.options import as_written, expression, overrides_of, overruled, settings_of
from simdag_cli.truth.estimands import Question, World
from simdag_cli.truth.progress import ProgressListener


class WorldChoice(NamedTuple):
    """The keywords that say in which scenarios, and with how large a sample, a question is to be answered."""

    program: Program
    n: Number | None
    max_t: Number | None
    replicates: Number | None
    scenario: Names | None
    all_scenarios: bool
    progress: ProgressListener | None

    @property
    def asks_for_list(self) -> bool:
        """Whether the answer is a list even if it holds just one."""
        return is_list(self.scenario) or self.all_scenarios

    def worlds(self) -> list[World]:
        """The model in each of the scenarios that were asked for, or else as it is."""
        plan, overrides = self.program.plan, overrides_of(self.n, self.max_t, self.replicates)
        scenarios = select_scenarios(plan.source, scenario_names(self.scenario), self.all_scenarios)
        # Here `n` is only the precision wanted, so it may stand beside a scenario's.
        flagged = as_written(plan.changes) | ({} if self.max_t is None else {"max_t": self.max_t})
        raise_errors(overruled(scenarios, flagged, plan.source))
        world = World(plan.source, plan.changes, overrides, progress=self.progress or ProgressListener())
        return [replace(world, scenario=one) for one in scenarios] or [world]


def question_of(
    of: str, do: Arm | None, vs: Arm | None, where: str | None, at: Numbers | None, censoring: bool | None
) -> Question:
    """The question that these keywords of `effect` ask. Raises `SpecError`."""
    times = listed(at)
    if at is not None and not times:
        raise fault("this cannot be empty", Location("--at"))
    if censoring is not None and not isinstance(censoring, bool):
        raise fault(f"expected True or False, not `{censoring}`", Location("--censoring"))
    return Question(
        expression(of, "of"),
        [_arm_of(do, "do"), *([] if vs is None else [_arm_of(vs, "vs")])],
        None if where is None else expression(where, "where"),
        [expression(time, "at") for time in times],
        censoring,
    )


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


def listed(value: Any) -> list[Any]:
    """The values of a keyword that takes none, one or several."""
    return [] if value is None else list(value) if is_list(value) else [value]


def scenario_names(scenario: Names | None) -> list[str]:
    """The names that the keyword `scenario` gives."""
    return [str(name) for name in listed(scenario)]


def _arm_of(given: Arm | None, flag: str) -> list[ArmPart]:
    """One side of a comparison: the value of `do` or `vs`."""
    if isinstance(given, Mapping):
        diagnostics: list[Diagnostic] = []
        settings = settings_of(given, diagnostics, flag)
        raise_errors(diagnostics)
        return [settings]
    return [expression(part, flag) for part in listed(given)]
