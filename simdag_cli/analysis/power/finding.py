"""Answers `simdag power`: reads its options, and simulates a method's tests at the values that the search asks for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simdag_cli.analysis.methods.caller import MethodCaller
from simdag_cli.analysis.methods.method import Choice, analysis_of
from simdag_cli.analysis.performance.intervals import numbers, with_intervals
from simdag_cli.analysis.planning import AnalysisRun, plan_analysis
from simdag_cli.analysis.power.axis import Axis, SearchPoints, Tests
from simdag_cli.analysis.power.search import search
from simdag_cli.analysis.running.failures import FailureWatch, dataset_words
from simdag_cli.analysis.running.rows import stacked
from simdag_cli.analysis.running.tasks import Assignment, estimate
from simdag_cli.compiler.params import plain_value
from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.compiler.scenarios import Scenario
from simdag_cli.errors import Diagnostic, Location, SpecError, fault, listing, suggest
from simdag_cli.study.job import RunStats
from simdag_cli.study.parallel.execution import Execution, Observer
from simdag_cli.study.planning import plan_run
from simdag_cli.study.study import Study

_FIRST_SIZE, _SMALLEST_SIZE, _LARGEST_SIZE = 100, 2, 1_000_000
# A param that cannot be raised by this much counts something, and takes only whole values.
_ODD_FRACTION = 0.0137


@dataclass(frozen=True, kw_only=True)
class PowerEstimate:
    """The `value` of `vary` at which a method has the power asked for, with a 95% interval from `lower` to `upper`.

    `power` is the estimated power at that value, and `power_se` its Monte Carlo standard error. `replicates` counts
    all the datasets of the search, and `failures` those on which the method failed.
    """

    scenario: str | None
    method: str
    vary: str
    value: float
    lower: float
    upper: float
    power: float
    power_se: float
    replicates: int
    failures: int
    seed: int


class PowerQuestion(NamedTuple):
    """The options of `simdag power` that a run does not have."""

    method: Choice | None
    power: float
    vary: str
    estimand: str | None
    precision: float
    lowest: float | None
    highest: float | None


def check_question(question: PowerQuestion, program: Program) -> None:
    """Raises `SpecError` with the faults of the options."""
    found, params = list[Diagnostic](), program.plan.params
    size = 1 - analysis_of(program.plan.source).level
    limits = {"power": (question.power, size, 1), "precision": (question.precision, 0, 1)}
    for flag, (value, low, high) in limits.items():
        if not _is_number(value) or not low + 1e-12 < value < high:
            found.append(Diagnostic(f"expected a number between {low:g} and 1, not `{value}`", Location(f"--{flag}")))
    for flag, limit in (("min", question.lowest), ("max", question.highest)):
        if limit is not None and not (_is_number(limit) and math.isfinite(limit)):
            found.append(Diagnostic(f"expected a number, not `{limit}`", Location(f"--{flag}")))
    if question.vary not in ("n", *params):
        hint = suggest(str(question.vary), params) or f"choose one of {listing(['n', *params])}"
        found.append(Diagnostic(f"`{question.vary}` is neither `n` nor a param", Location("--vary"), hint))
    elif question.vary in params and params[question.vary].type.kind != "number":
        message = f"`{question.vary}` is {params[question.vary].type}, and only a number can be varied"
        found.append(Diagnostic(message, Location("--vary")))
    raise_errors(found)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def find_power(
    program: Program,
    scenario: Scenario | None,
    question: PowerQuestion,
    keywords: Mapping[str, Any],
    observer: Observer,
) -> PowerEstimate:
    """Answers a question about power by simulation.

    `keywords` are those of a run. Raises `SimdagError` if the power cannot be reached.
    """
    keywords = _with_scenario(keywords, scenario)
    is_size = question.vary not in program.plan.params
    if is_size and keywords.get("n") is None and not program.plan.data:
        keywords["n"] = max(program.n, _FIRST_SIZE)
    run = plan_run(program, {**keywords, "replicates": 1}, stacked=True, kept_apart=True)
    plan = plan_analysis(run, question.method, with_estimands=False, keyword="method")
    if len(plan.chosen) > 1:
        raise fault("power is found for one method", Location("--method"), f"name one of {listing(plan.chosen)}")
    with MethodCaller(plan.methods) as caller:
        tester = _Tester(plan, caller, question, observer)
        seen = SearchPoints(tester.tests)
        solution = search(_axis(question, tester, is_size), question.power, question.precision, seen)
    estimates = np.concatenate([tests.estimates for tests in seen.at.values()])
    failures = int(np.isnan(estimates).sum())
    if tester.first_failure:
        error, command = tester.first_failure
        message = (
            f"`{plan.chosen[0]}` failed on {failures:,} of {len(estimates):,} datasets, which count as not rejecting"
        )
        observer.warn(Diagnostic(f"{message}; first with: {error}", None, command, "warning"))
    if not solution.is_precise:
        message = f"the interval is wider than ±{question.precision:.0%}, since power changes little with the value"
        observer.warn(Diagnostic(message, Location("--precision"), severity="warning"))
    figures = {key: value for key, value in solution._asdict().items() if key != "is_precise"}
    return PowerEstimate(
        scenario=scenario.name if scenario else None,
        method=plan.chosen[0],
        vary=question.vary,
        **figures,
        replicates=len(estimates),
        failures=failures,
        seed=run.study.seed,
    )


def _with_scenario(keywords: Mapping[str, Any], scenario: Scenario | None) -> dict[str, Any]:
    """A scenario's values as keywords, so that the search can overrule one of them."""
    if scenario is None:
        return dict(keywords)
    own = {"n": scenario.n, "max_t": scenario.max_t, "intervention": scenario.intervention}
    params = {name: value.written for name, value in scenario.params.items()}
    written = {key: value.written for key, value in own.items() if value}
    return {**keywords, **written, "set": {**params, **(keywords.get("set") or {})}}


def _axis(question: PowerQuestion, tester: "_Tester", is_size: bool) -> Axis:
    program = tester.base.program(0)
    start = program.n if is_size else plain_value(program.plan.params[question.vary])
    if is_size and program.plan.data and not tester.allows(start + 1):
        raise fault("the spec's `data` fixes `n`", Location("--vary"), "add `resample: true` to it, or vary a param")
    if not math.isfinite(start):
        raise fault(f"a search cannot start from `{question.vary}` = {start}", Location("--vary"), "set it to a number")
    fractions = (start + _ODD_FRACTION, start - _ODD_FRACTION)
    is_whole = is_size or (isinstance(start, int) and not any(map(tester.allows, fractions)))
    lowest = -math.inf if question.lowest is None else question.lowest
    highest = (max(_LARGEST_SIZE, start) if is_size else math.inf) if question.highest is None else question.highest
    if is_size:
        lowest = max(lowest, _SMALLEST_SIZE)
    if is_whole:
        lowest = math.ceil(lowest) if math.isfinite(lowest) else lowest
        highest = math.floor(highest) if math.isfinite(highest) else highest
    if lowest >= highest:
        message = f"there is nothing to search from {lowest:,} to {highest:,}"
        raise fault(message, Location("--min" if question.highest is None else "--max"))
    return Axis(question.vary, min(max(start, lowest), highest), lowest, highest, is_whole, is_size)


class _Tester:
    """Applies the method at one value after another, each time to replicates that have not been used."""

    def __init__(self, plan: AnalysisRun, caller: MethodCaller, question: PowerQuestion, observer: Observer) -> None:
        self._run, self._method, self._caller = plan.run, plan.chosen[0], caller
        self._question, self._observer = question, observer
        self.base = plan.run.study
        self.first_failure: tuple[str, str] | None = None
        self._next_replicate = 1

    def allows(self, value: float) -> bool:
        """Whether a dataset can be made with this value."""
        try:
            study = self._study(value, range(1, 2))
            for _ in study.batches(study.pieces()[0], RunStats()):
                pass
        except SpecError:
            return False
        return True

    def tests(self, value: float, count: int) -> Tests:
        is_first, replicates = self._next_replicate == 1, range(self._next_replicate, self._next_replicate + count)
        study, tables = self._study(value, replicates), []
        study.warnings = study.warnings if is_first else []
        watch = FailureWatch(study, [self._method] if is_first else [])
        # Most steps are over before a worker could start, so `jobs` is only the most that may be used.
        run = self._run._replace(study=study, jobs=1 if self._run.jobs == 1 else None)
        with Execution(run, self._observer) as execution:
            for rows in estimate(
                execution, self._caller, [[Assignment(self._method, "", [replicates])]], self._run.jobs
            ):
                watch.see(rows)
                tables.append(rows)
            if is_first:
                execution.warn()
        self._next_replicate = replicates.stop
        rows = self._rows_of_the_estimand(stacked(tables).to_pandas())
        if self.first_failure is None and len(failed := rows[rows["error"].notna()]):
            first = failed.iloc[0]
            self.first_failure = first["error"], dataset_words(study, None, int(first[".replicate"]))[1]
        tests = self._tests_in(rows.set_index(".replicate").reindex(replicates), is_first)
        self._observer.notify(f"{self._question.vary} = {value:,.7g}: {tests.rejections():,} of {count:,} tests reject")
        return tests

    def _study(self, value: float, replicates: range) -> Study:
        base, name = self.base, self._question.vary
        is_param = name in base.source.spec.params
        options = {
            **base.options,
            **({"set": {**base.options.get("set", {}), name: value}} if is_param else {"n": value}),
        }
        contents = base.contents._replace(replicates=replicates)
        return Study(base.source, options, base.seed, contents, engine=base.engine, kept_apart=True)

    def _rows_of_the_estimand(self, rows: pd.DataFrame) -> pd.DataFrame:
        """One row for each replicate, of a method that may return several."""
        spec = analysis_of(self.base.source).methods.get(self._method)
        own = spec.estimand if spec else None
        wanted, given = self._question.estimand or own, list(rows["estimand"].dropna().unique())
        if len(given) <= 1 and self._question.estimand in (None, own, *given):
            return rows
        if wanted not in given and rows["error"].isna().any():
            problem = "returns several estimands" if wanted is None else f"returns no estimand `{wanted}`"
            hint = f"choose one of {listing(given)}" if given else "leave this out"
            raise fault(f"`{self._method}` {problem}", Location("--estimand"), hint)
        return rows[(rows["estimand"] == wanted) | rows["estimand"].isna()]

    def _tests_in(self, rows: pd.DataFrame, is_first: bool) -> Tests:
        level = analysis_of(self.base.source).level
        estimates, p, lower, upper = (
            numbers(with_intervals(rows, level), name) for name in ("estimate", "p", "lower", "upper")
        )
        has_no_test = np.isnan(p) & np.isnan(lower) & np.isnan(upper)
        if is_first and has_no_test.all():
            hint = "let it return `p`, or `se`, or `lower` and `upper`"
            raise fault(f"`{self._method}` gives no test, so it has no power", Location("--method"), hint)
        rejects = np.where(np.isnan(p), (lower > 0) | (upper < 0), p <= round(1 - level, 12))
        return Tests(np.where(has_no_test, np.nan, estimates), rejects)
