"""The methods of a model that help to design a study."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simdag_cli.api.common import seed_of, warn
from simdag_cli.compiler.estimands import ArmPart
from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.compiler.scenarios import select_scenarios
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.study.options import as_written, expression, overrides_of, overruled, settings_of

if TYPE_CHECKING:
    from simdag_cli.truth.calibration import Calibration
    from simdag_cli.truth.effects import Effect
    from simdag_cli.truth.estimands import World

Arm = str | Sequence[str] | Mapping[str, Any]


class DesignMethods:
    # Each method imports its own work, so that a plain run pays for none of it.
    _program: Program

    def effect(
        self,
        of: str,
        *,
        do: Arm | None = None,
        vs: Arm | None = None,
        where: str | None = None,
        at: float | str | Iterable[float | str] | None = None,
        n: Any = None,
        max_t: Any = None,
        replicates: Any = None,
        seed: int | None = None,
        scenario: str | Sequence[str] | None = None,
        all_scenarios: bool = False,
    ) -> "Effect | list[Effect]":
        """The true value of an expression of aggregates under `do`, and its contrasts with that under `vs`.

        Each is an intervention's name, a dict of settings, or "none". The keywords are the flags of `simdag effect`.
        With a list of times or of scenarios, or with `all_scenarios`, the result is a list.
        """
        from simdag_cli.truth.effects import true_effects
        from simdag_cli.truth.estimands import Question

        times = [] if at is None else list(at) if _is_list(at) else [at]  # type: ignore[arg-type]
        if at is not None and not times:
            raise fault("this cannot be empty", Location("--at"))
        question = Question(
            expression(of, "of"),
            [_arm(do, "do"), *([] if vs is None else [_arm(vs, "vs")])],
            None if where is None else expression(where, "where"),
            [expression(time, "at") for time in times],
        )
        seed, effects, warnings = seed_of(self._program, seed), list["Effect"](), list[Diagnostic]()
        for world in self._worlds(n, max_t, replicates, scenario, all_scenarios):
            found, said = true_effects(world, question, seed)
            effects += found
            warnings += said
        warn(warnings)
        return effects if _is_list(at) or _is_list(scenario) or all_scenarios else effects[0]

    def calibrate(
        self,
        *,
        out: str | PathLike[str] | None = None,
        n: Any = None,
        max_t: Any = None,
        replicates: Any = None,
        seed: int | None = None,
        scenario: str | Sequence[str] | None = None,
        all_scenarios: bool = False,
    ) -> "Calibration | list[Calibration]":
        """Solve the spec's `calibrate` section. `model.with_params(**result.params)` is the calibrated model.

        `out` also writes the spec with the solution. With a list of scenarios or `all_scenarios`, it gives a list.
        """
        from simdag_cli.truth.calibration import Calibrator
        from simdag_cli.truth.calibration_output import SpecWriter

        source = self._program.plan.source
        if not source.spec.calibrate:
            hint = "add one, such as `calibrate: [{param: b0, target: mean(Y), value: 0.1}]`"
            raise fault("the spec has no `calibrate` section", Location(source.document.file), hint)
        seed, worlds = seed_of(self._program, seed), self._worlds(n, max_t, replicates, scenario, all_scenarios)
        calibrators = [Calibrator(world, seed) for world in worlds]
        writer = None if out is None else SpecWriter(worlds, Path(out))
        solutions = [calibrator.solve() for calibrator in calibrators]
        warnings = [warning for calibrator in calibrators for warning in calibrator.warnings]
        if source.spec.scenarios and worlds[0].scenario is None:
            message = "a scenario that changes the model may miss these targets"
            where, hint = source.spec.place_of("scenarios").location(key=True), "--all-scenarios solves each for itself"
            warnings.append(Diagnostic(message, where, hint, "warning"))
        if writer:
            writer.write([solution.params for solution in solutions])
            warnings += writer.warnings()
        warn(warnings)
        return solutions if _is_list(scenario) or all_scenarios else solutions[0]

    def _worlds(
        self, n: Any, max_t: Any, replicates: Any, scenario: str | Sequence[str] | None, all_scenarios: bool
    ) -> list["World"]:
        from simdag_cli.truth.estimands import World

        plan, overrides = self._program.plan, overrides_of(n, max_t, replicates)
        names = [scenario] if isinstance(scenario, str) else list(scenario or ())
        scenarios = select_scenarios(plan.source, names, all_scenarios)
        # Here `n` is only the precision wanted, so it may stand beside a scenario's.
        flagged = as_written(plan.changes) | ({} if max_t is None else {"max_t": max_t})
        raise_errors(overruled(scenarios, flagged, plan.source))
        world = World(plan.source, plan.changes, overrides)
        return [replace(world, scenario=one) for one in scenarios] or [world]


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _arm(given: Arm | None, flag: str) -> list[ArmPart]:
    if isinstance(given, Mapping):
        diagnostics: list[Diagnostic] = []
        settings = settings_of(given, diagnostics, flag)
        raise_errors(diagnostics)
        return [settings]
    return [expression(part, flag) for part in ([] if given is None else given if _is_list(given) else [given])]
