"""The true value of each estimand in one scenario."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist, fmean, stdev
from typing import Any, NamedTuple

from simdag_cli.analysis.methods.caller import MethodCaller
from simdag_cli.analysis.methods.datasets import Dataset
from simdag_cli.analysis.methods.method import analysis_of
from simdag_cli.analysis.methods.outcome import Outcome
from simdag_cli.compiler.estimands import ArmPart, arm_settings
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Plan
from simdag_cli.compiler.program import Overrides, Program, compile_program, raise_errors
from simdag_cli.compiler.scenarios import Scenario
from simdag_cli.engine.levels import people_per_unit
from simdag_cli.errors import Diagnostic, fault
from simdag_cli.expr.term import Trait
from simdag_cli.nodes.fields import Expression
from simdag_cli.numerics.keyed import digest
from simdag_cli.samplers.parameter import FINITE
from simdag_cli.spec.analysis import EffectEstimand, MethodEstimand
from simdag_cli.study.job import Job
from simdag_cli.study.options import overrides_of
from simdag_cli.study.study import Study
from simdag_cli.truth.effects import true_effects
from simdag_cli.truth.estimand_samples import FEWEST_REPLICATES, shared_draws
from simdag_cli.truth.estimands import Question, World

_HUGE_SAMPLE = 1_000_000
_HUGE_SAMPLE_OVER_TIME = 100_000


class TrueValue(NamedTuple):
    """An estimand's value under the model.

    `mcse` is 0 for a value that is exact, and NaN where it is not known.
    """

    value: float
    mcse: float
    warnings: tuple[str, ...] = ()


def exact_value(expression: Expression, plan: Plan) -> TrueValue:
    """The value of an estimand that is an expression of params. Raises `SpecError`."""
    found: list[Diagnostic] = []
    value = constant_context(plan.params, found).constant(expression, FINITE)
    raise_errors(found)
    return TrueValue(math.nan if value is None else value, 0.0)


def simulated_value(name: str, study: Study, scenario: int, caller: MethodCaller) -> TrueValue:
    """Simulates an estimand, with people who are in none of the study's replicates. Raises `SpecError`."""
    estimand = analysis_of(study.source).estimands[name]
    program, chosen = study.program(scenario), study.scenarios[scenario]
    seed, salt = digest(study.seed, "truth")[0], chosen.salt if chosen else ""
    if isinstance(estimand, EffectEstimand):
        return _effect(estimand, program, seed, salt)
    huge = huge_sample(estimand, program, study.options.get("output", {}))
    return _method_value(name, huge, caller, seed, salt)


def effect_question(estimand: EffectEstimand, program: Program, salt: str = "") -> tuple[World, Question]:
    """What `simdag effect` would be asked."""
    # As a scenario's, the study's `n` counts only where it is part of the model, and does not limit the precision.
    n, max_t = (Expression(size) if size else None for size in (program.n, program.max_t))
    sizes = Scenario("", {}, n, max_t, None, salt, 0, {})
    overrides = Overrides(estimand.n, estimand.max_t, estimand.replicates)
    arms = [_parts(estimand.do), *([] if estimand.vs is None else [_parts(estimand.vs)])]
    times = [estimand.at] if estimand.at else []
    question = Question(estimand.of, arms, estimand.where, times, censoring=estimand.censoring)
    return World(program.plan.source, program.plan.changes, overrides, sizes), question


def _parts(arm: ArmPart | None) -> list[ArmPart]:
    return [] if arm is None else [arm]


def _effect(estimand: EffectEstimand, program: Program, seed: int, salt: str) -> TrueValue:
    (effect,), warnings = true_effects(*effect_question(estimand, program, salt), seed)
    kind = "value" if estimand.vs is None else estimand.contrast.removeprefix("log_")
    value, error = getattr(effect, kind), getattr(effect, f"{kind}_se")
    is_log = estimand.vs is not None and estimand.contrast.startswith("log_")
    if value is None or (is_log and value <= 0):
        values = f"{effect.value} under `do` and {effect.reference} under `vs`"
        raise fault(f"there is no `{estimand.contrast}` of {values}", estimand.place_of("contrast").location())
    error = math.nan if error is None else error
    messages = tuple(f"{one.message}; {one.hint}" if one.hint else one.message for one in warnings)
    return TrueValue(math.log(value), error / value, messages) if is_log else TrueValue(value, error, messages)


def huge_sample(estimand: MethodEstimand, program: Program, output: Mapping[str, Any]) -> Program:
    """The program that makes the sample in which a method's estimate is the truth. Raises `SpecError`."""
    plan, found = program.plan, list[Diagnostic]()
    do = arm_settings(_parts(estimand.do), plan.source.spec, found)
    raise_errors(found)
    # One sample, however large, may hold only a few clusters, and so be far from the truth.
    samples = FEWEST_REPLICATES if shared_draws(plan) and not (estimand.n or estimand.replicates) else 1
    size = (_HUGE_SAMPLE_OVER_TIME if plan.td_nodes else _HUGE_SAMPLE) // samples
    people = Expression(math.ceil(size / people_per_unit(plan, program.n)), estimand.place)
    overrides = replace(
        overrides_of(**output),
        n=estimand.n or people,
        max_t=estimand.max_t or (Expression(program.max_t) if program.max_t else None),
        replicates=estimand.replicates or Expression(samples),
    )
    changes = replace(plan.changes, do={**plan.changes.do, **do})
    huge = compile_program(plan.source, changes, overrides, to_run=False)
    sample = huge.plan.selection.sample if huge.plan.selection else None
    if sample and sample.n_cases and not estimand.replicates:
        message = f"`n_cases` keeps the sample that is to give this truth at {sample.n_cases:,} cases"
        raise fault(message, estimand.place.location(), "give the estimand `n` and `replicates`, to average over many")
    return huge


def _method_value(name: str, huge: Program, caller: MethodCaller, seed: int, salt: str) -> TrueValue:
    estimand: MethodEstimand = analysis_of(huge.plan.source).estimands[name]
    rows, warnings = [], dict[str, None]()
    for replicate in range(1, (huge.replicates or 1) + 1):
        dataset = Dataset(Job(huge, seed, range(replicate, replicate + 1), salt=salt).table())
        with caller.ready(estimand.method, huge, is_timed=False) as apply:
            outcome = apply(dataset, digest(seed, replicate, estimand.method)[0])
        rows.append(_row_for(name, estimand, outcome))
        if outcome.warning:
            warnings[f"`{estimand.method}` warned: {outcome.warning}"] = None
    values = [row["estimate"] for row in rows]
    if not estimand.n and _people_read_each_other(huge.plan):
        doubt = f"this value was taken at n = {huge.n:,}, and may differ at the study's n"
        warnings[f"{doubt}, since people depend on each other; give the estimand `n` and `replicates`"] = None
    if len(rows) > 1:
        return TrueValue(fmean(values), stdev(values) / math.sqrt(len(values)), tuple(warnings))
    error = _standard_error(rows[0], analysis_of(huge.plan.source).level)
    if math.isnan(error):
        warnings[f"`{estimand.method}` gives no `se`, so the error of this value is unknown; add `replicates`"] = None
    elif reason := shared_draws(huge.plan):
        warnings[f"{reason}, so one sample may be further from the truth than its `se` says; add `replicates`"] = None
    return TrueValue(values[0], error, tuple(warnings))


def _people_read_each_other(plan: Plan) -> bool:
    """Whether there is an aggregate, a network or `break_if`. Unlike a balanced allocation, those can scale with n."""
    terms = [*plan.node_terms, *filter(None, [plan.remove_if])]
    return bool(plan.networks or plan.break_if) or any(Trait.COUPLES in term.traits for term in terms)


def _row_for(name: str, estimand: MethodEstimand, outcome: Outcome) -> Mapping[str, float]:
    rows = outcome.estimates
    row = rows[0] if len(rows) == 1 else next((one for one in rows if one.estimand == name), None)
    if row is None or row.error:
        problem = row.error if row else f"none of its rows has the `estimand` `{name}`"
        message = f"the method `{estimand.method}` failed on the sample that is to give the truth: {problem}"
        raise fault(message, estimand.place_of("method").location())
    return row.numbers


def _standard_error(numbers: Mapping[str, float], level: float) -> float:
    """The method's own, or else the one that its interval implies."""
    width = numbers.get("upper", math.nan) - numbers.get("lower", math.nan)
    error = numbers.get("se", math.nan)
    return width / 2 / NormalDist().inv_cdf((1 + level) / 2) if math.isnan(error) else error
