"""The results of all that a folder holds, whichever jobs made it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import NamedTuple

import pandas as pd

from simdag_cli.analysis.folder.estimates import (
    ScenarioFacts,
    current_rows,
    estimates_table,
    key_columns,
    without_a_truth,
)
from simdag_cli.analysis.folder.filling import fill_true_values
from simdag_cli.analysis.folder.fingerprints import ResultFingerprints, fingerprints_of
from simdag_cli.analysis.folder.store import VERSION, VERSION_KEY, StudyStore
from simdag_cli.analysis.methods.caller import MethodCaller
from simdag_cli.analysis.methods.method import GivenFunction, SpecMethod, analysis_of
from simdag_cli.analysis.methods.r_session import r_version
from simdag_cli.analysis.performance.measures import performance_of
from simdag_cli.analysis.planning import AnalysisRun
from simdag_cli.analysis.running.failures import trouble_of
from simdag_cli.analysis.running.spans import spans_of
from simdag_cli.analysis.running.tasks import scenario_name
from simdag_cli.analysis.true_values import TrueValue, exact_value
from simdag_cli.compiler.scenarios import select_scenarios
from simdag_cli.errors import Diagnostic, SimdagError, listing
from simdag_cli.output.datasets import located
from simdag_cli.output.provenance import Record, with_workers
from simdag_cli.study.parallel.execution import Execution, Observer
from simdag_cli.study.scenario_columns import SCENARIO, scenario_values
from simdag_cli.study.study import Study


class CollectedStudy(NamedTuple):
    """A study's estimates and performance measures.

    `plan` has all the folder's scenarios. `record` is the provenance of the estimates.
    """

    plan: AnalysisRun
    estimates: pd.DataFrame
    performance: pd.DataFrame
    warnings: list[Diagnostic]
    record: Record


def collect(plan: AnalysisRun, store: StudyStore, observer: Observer) -> CollectedStudy:
    """Takes every stored estimate that the spec, as it is now, would give, also of other replicates and methods."""
    stored = store.rows()
    pairs = stored.select([SCENARIO, "method"]).to_pandas().drop_duplicates().itertuples(index=False)
    held = {(None if pd.isna(scenario) else scenario, method) for scenario, method in pairs}
    study = _with_scenarios(plan.run.study, {scenario for scenario, _ in held})
    plan, analysis = plan._replace(run=plan.run._replace(study=study)), analysis_of(study.source)
    fingerprints = {index: fingerprints_of(study, index, plan.methods) for index in range(len(study.scenarios))}
    rows = current_rows(stored, [one for own in fingerprints.values() for one in own.methods.values()])
    if rows.empty:
        raise SimdagError(f"the estimates have gone from `{store.path}`")
    present = set(rows["fingerprint"].unique())
    current = {
        (scenario_name(study, index), method)
        for index, own in fingerprints.items()
        for method, fingerprint in own.methods.items()
        if fingerprint in present
    }
    fingerprints = {index: own for index, own in fingerprints.items() if present.intersection(own.methods.values())}
    if not all(store.true_value(one) for own in fingerprints.values() for one in own.estimands.values()):
        with MethodCaller(plan.methods) as caller, Execution(plan.run, observer) as execution:
            fill_true_values(store, execution, caller, fingerprints, resume=True)

    facts = {index: _facts(study, index, own, store) for index, own in fingerprints.items()}
    estimates = estimates_table(rows, list(facts.values()), analysis)
    keys = key_columns(list(next(iter(facts.values())).keys)).values()
    by = [SCENARIO, *keys, "estimand"]
    reference = next(name for name in plan.methods if name in {method for _, method in current})
    performance = performance_of(estimates, by=by, reference=reference, level=analysis.level)
    warnings = [
        *_left_out(held - current, plan, observer),
        *_truth_warnings(facts, study),
        *without_a_truth(estimates, analysis),
        *trouble_of(estimates, study),
    ]
    return CollectedStudy(plan, estimates, performance, warnings, _record(plan, estimates, store))


def _with_scenarios(study: Study, held: set[str | None]) -> Study:
    """The study with those of the spec's scenarios that the folder holds too."""
    names = {*held, *study.contents.scenarios}
    known = select_scenarios(study.source, (), study.source.spec.scenarios is not None)
    scenarios = tuple(one.name for one in known if one.name in names)
    if scenarios == study.contents.scenarios:
        return study
    contents = study.contents._replace(scenarios=scenarios)
    wider = Study(study.source, study.options, study.seed, contents, engine=study.engine, kept_apart=True)
    wider.warnings = []
    return wider


def _facts(study: Study, index: int, fingerprints: ResultFingerprints, store: StudyStore) -> ScenarioFacts:
    program, scenario = study.program(index), study.scenarios[index]
    truths: dict[str, TrueValue] = {}
    for name, estimand in analysis_of(study.source).estimands.items():
        is_simulated = name in fingerprints.estimands
        truth = store.true_value(fingerprints.estimands[name]) if is_simulated else exact_value(estimand, program.plan)
        if truth is None:
            raise SimdagError(f"the true value of `{name}` has gone from `{store.path}`")
        truths[name] = truth
    values = scenario_values(scenario, program) if scenario else {}
    return ScenarioFacts({key: value for key, value in values.items() if key != SCENARIO}, fingerprints.methods, truths)


def _left_out(pairs: set[tuple[str | None, str]], plan: AnalysisRun, observer: Observer) -> Iterator[Diagnostic]:
    """Speaks of the scenarios and methods that the folder has only outdated estimates of."""
    study = plan.run.study
    scenarios = {scenario_name(study, index) for index in range(len(study.scenarios))}
    if gone := sorted({method for _, method in pairs if method not in plan.methods}):
        observer.notify(f"left out, as no longer among the methods: {listing(gone)}")
    for method in plan.methods:
        if outdated := [scenario for scenario, own in pairs if own == method and scenario in scenarios]:
            where = f" in {listing(sorted(map(str, outdated)), most=3)}" if study.contents.scenarios else ""
            message = f"the estimates of `{method}`{where} are left out, since the method or the scenario has changed"
            yield Diagnostic(message, None, "run the study with them, to make them again", "warning")


def _truth_warnings(facts: Mapping[int, ScenarioFacts], study: Study) -> Iterator[Diagnostic]:
    """Each matter once, with the first scenario that has it."""
    first_scenario: dict[tuple[str, str], int] = {}
    for index, own in facts.items():
        for name, truth in own.truths.items():
            for message in truth.warnings:
                first_scenario.setdefault((name, message), index)
    for (name, message), index in first_scenario.items():
        warning = Diagnostic(f"in the true value of `{name}`: {message}", severity="warning")
        yield study.in_scenario(warning, index)


def _record(plan: AnalysisRun, estimates: pd.DataFrame, store: StudyStore) -> Record:
    study = plan.run.study
    record = {key: value for key, value in study.record().items() if key != "contents"}
    record = with_workers(record, store.workers())
    methods = [method for method in plan.methods.values() if isinstance(method, SpecMethod)]
    files = {name: sha256 for method in methods if method.code for name, sha256 in method.code.hashes.items()}
    replicates: dict[str, dict[str, list[list[int]]]] = {}
    for (scenario, method), numbers in estimates.groupby([SCENARIO, "method"], sort=False, dropna=False)[".replicate"]:
        spans = [[span[0], span[-1]] for span in spans_of(numbers)]
        replicates.setdefault("" if pd.isna(scenario) else scenario, {})[method] = spans
    has_r = any(getattr(spec, "r", None) for spec in analysis_of(study.source).methods.values())
    return {
        **located({**record, "files": record["files"] | files}, study.source.root, store.path),
        VERSION_KEY: VERSION,
        "files": record["files"],
        "method_files": files,
        "functions": [name for name, method in plan.methods.items() if isinstance(method, GivenFunction)],
        "replicates": replicates,
        "packages": record["packages"] | analysis_packages(with_r=has_r),
    }


@cache
def analysis_packages(*, with_r: bool) -> dict[str, str]:
    """The versions of what methods commonly compute with, beyond what the data is made with."""
    versions = {"pandas": pd.__version__}
    with suppress(metadata.PackageNotFoundError):
        versions["statsmodels"] = metadata.version("statsmodels")
    if with_r and (version := r_version()):
        versions["R"] = version
    return versions
