"""The work of `Model.effect` and `Model.calibrate`, and their results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

from simdag_cli.api.caller_warnings import warn
from simdag_cli.api.display import ResultList, TabularResult
from simdag_cli.api.keywords import Arm, FilePath, Numbers
from simdag_cli.api.questions import WorldChoice, calibration_warnings, is_list, question_of
from simdag_cli.describe.answer_tables import NotedTable, calibration_table, effect_table
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.option_names import option
from simdag_cli.study.options import choose_seed
from simdag_cli.truth.calibration import Calibrator, SolvedParams
from simdag_cli.truth.calibration_output import SpecWriter
from simdag_cli.truth.effect_output import EffectWriter
from simdag_cli.truth.effects import EffectEstimate, true_effects


class _EffectTitles(NamedTuple):
    """What was asked, in words for the table."""

    estimand: str = ""
    value: str = ""
    reference: str = ""


class Effect(EffectEstimate, TabularResult):
    """The true value of an estimand, from `Model.effect`. `print` shows it as a table.

    Attributes:
        value, reference: The estimand under `do`, and under `vs`.
        difference, ratio, odds_ratio: Their contrasts. What does not apply, or is undefined, is None.
        value_se, reference_se, difference_se, ratio_se, odds_ratio_se: The Monte Carlo standard errors.
        scenario, time: Which scenario and time this is for, if any.
        n, replicates, seed: What was simulated to find it.
    """

    __slots__ = ("_titles",)  # kept out of `vars` and `dataclasses.asdict`
    _titles: _EffectTitles

    @classmethod
    def _table(cls, results: Sequence[Self], *, is_alone: bool) -> NotedTable:
        asked = {getattr(result, "_titles", _EffectTitles()) for result in results}
        titles = asked.pop() if len(asked) == 1 else _EffectTitles()
        table, note = effect_table(results, titles._asdict(), is_alone=is_alone)
        return NotedTable(replace(table, title=titles.estimand), note)


class Calibration(SolvedParams, TabularResult):
    """The solution of a spec's `calibrate` section, from `Model.calibrate`. `print` shows it as a table.

    Attributes:
        params: The value of each param that was solved for. The other dicts have the same keys.
        targets, wanted: What each param was to bring about, and the value wanted for that.
        achieved, achieved_se: What an independent seed gives, and its Monte Carlo standard error.
        scenario, seed: The scenario, if any, and the seed of the search.
    """

    @classmethod
    def _table(cls, results: Sequence[Self], *, is_alone: bool) -> NotedTable:
        return calibration_table(results)


def find_effects(
    choice: WorldChoice,
    of: str,
    *,
    do: Arm | None,
    vs: Arm | None,
    where: str | None,
    at: Numbers | None,
    censoring: bool | None,
    seed: int | None,
    out: FilePath | None,
) -> Effect | ResultList[Effect]:
    """The effect in each chosen world and at each time: a list, unless just one was asked for."""
    question, source = question_of(of, do, vs, where, at, censoring), choice.program.plan.source
    writer = None if out is None else EffectWriter(Path(out), source)
    worlds = choice.worlds()
    seed, warnings = choose_seed(source, seed).value, calibration_warnings(worlds)
    titles = _EffectTitles(f"{of}" if where is None else f"{of} where {where}", _arm_text(do), _arm_text(vs))
    effects = ResultList[Effect]()
    for world in worlds:
        estimates, said = true_effects(world, question, seed)
        effects += (Effect(**vars(estimate)) for estimate in estimates)
        warnings += said
    for effect in effects:
        effect._titles = titles
    if writer:
        writer.write(effects, has_contrasts=vs is not None)
    warn(warnings)
    return effects if is_list(at) or choice.asks_for_list or len(effects) > 1 else effects[0]


def _arm_text(arm: Arm | None) -> str:
    if isinstance(arm, Mapping):
        return ", ".join(f"{node}={'a new node' if isinstance(to, Mapping) else to}" for node, to in arm.items())
    return ", ".join(map(str, arm)) if arm is not None and is_list(arm) else str(arm or "")


def solve_calibration(
    choice: WorldChoice, seed: int | None, out: FilePath | None
) -> Calibration | ResultList[Calibration]:
    """The solution in each chosen world: a list, unless just one was asked for."""
    source = choice.program.plan.source
    if not source.spec.calibrate:
        hint = "add one, such as `calibrate: [{param: b0, target: mean(Y), value: 0.1}]`"
        raise fault("the spec has no `calibrate` section", Location(source.document.file), hint)
    seed, worlds = choose_seed(source, seed).value, choice.worlds()
    calibrators = [Calibrator(world, seed) for world in worlds]
    writer = None if out is None else SpecWriter(worlds, [one.needs_its_n for one in calibrators], Path(out))
    solutions = ResultList(Calibration(**vars(calibrator.solve())) for calibrator in calibrators)
    warnings = [warning for calibrator in calibrators for warning in calibrator.warnings]
    if source.spec.scenarios and worlds[0].scenario is None:
        message = "a scenario that changes the model may miss these targets"
        hint = f"{option('all_scenarios', True)} solves each for itself"
        warnings.append(Diagnostic(message, source.spec.place_of("scenarios").location(key=True), hint, "warning"))
    if writer:
        writer.write([solution.params for solution in solutions])
        warnings += writer.warnings()
    warn(warnings)
    return solutions if choice.asks_for_list or len(solutions) > 1 else solutions[0]
