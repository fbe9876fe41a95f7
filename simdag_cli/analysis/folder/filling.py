"""Adds to a folder the true values and estimates that it lacks."""

import time
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from simdag_cli.analysis.folder.fingerprints import ResultFingerprints, fingerprints_of
from simdag_cli.analysis.folder.store import StudyStore
from simdag_cli.analysis.methods.caller import MethodCaller
from simdag_cli.analysis.planning import AnalysisRun
from simdag_cli.analysis.running.failures import FailureWatch
from simdag_cli.analysis.running.rows import stacked
from simdag_cli.analysis.running.spans import Spans, count, difference, spans_of
from simdag_cli.analysis.running.tasks import Assignment, estimate, find_true_values
from simdag_cli.errors import Diagnostic, Location
from simdag_cli.output.provenance import Record
from simdag_cli.study.parallel.execution import Execution, Observer

# The replicates that are wanted in each scenario, by method.
Wanted = Sequence[Mapping[str, Spans]]

# A kill loses the work of at most this share of the time so far, within these limits. Each save makes a file.
_SHARE_UNSAVED = 0.02
_FEWEST_SECONDS, _MOST_SECONDS = 1, 60


def fill(plan: AnalysisRun, store: StudyStore, observer: Observer, wanted: Wanted, *, resume: bool) -> None:
    """Works out the wanted results, and stores them.

    Without `resume`, what is wanted is done even if the folder has it.
    """
    study = plan.run.study
    fingerprints = [fingerprints_of(study, index, plan.methods) for index in range(len(study.scenarios))]
    stored = store.rows()
    for path in store.damaged:
        message, hint = "this file is damaged, so its estimates count as not made", "delete it"
        observer.warn(Diagnostic(message, Location(str(path)), hint, "warning"))
    proven = _proven_methods(stored, fingerprints) if resume else set()
    work = _lacking(wanted, fingerprints, _held_replicates(stored, proven))
    asked = sum(count(spans) for methods in wanted for spans in methods.values())
    to_do = sum(count(one.replicates) for assignments in work for one in assignments)
    if to_do < asked:
        observer.notify(f"{asked - to_do:,} of {asked:,} results are in the folder already, and are kept")

    with MethodCaller(plan.methods) as caller, Execution(plan.run, observer) as execution:
        if plan.run.scheduler is None:
            _load_methods(caller, execution, work)
        fill_true_values(store, execution, caller, dict(enumerate(fingerprints)), resume=resume)
        watch = FailureWatch(study, set(plan.methods) - proven)
        saver = _Saver(store, watch, store.manifest() or study.record(), execution)
        try:
            for rows in estimate(execution, caller, work):
                watch.see(rows)
                saver.add(rows)
            watch.unproven.clear()
        finally:
            saver.save()
        execution.warn()


def fill_true_values(
    store: StudyStore,
    execution: Execution,
    caller: MethodCaller,
    scenarios: Mapping[int, ResultFingerprints],
    *,
    resume: bool,
) -> None:
    """Simulates the estimands of these scenarios; with `resume`, only those that the folder lacks."""
    lacking = {
        index: [name for name, fingerprint in one.estimands.items() if not (resume and store.true_value(fingerprint))]
        for index, one in scenarios.items()
    }
    if number := sum(map(len, lacking.values())):
        execution.observer.notify(f"simulating {number:,} true value{'s' * (number > 1)}")
    for index, truths in find_true_values(execution, caller, lacking):
        store.note_workers(execution.worker_packages)
        for name, truth in truths.items():
            store.add_true_value(scenarios[index].estimands[name], truth)


def _proven_methods(stored: pa.Table, fingerprints: Sequence[ResultFingerprints]) -> set[str]:
    """The methods that, as they are now, have given an estimate."""
    succeeded = set(pc.unique(stored.filter(pc.is_null(stored["error"]))["fingerprint"]).to_pylist())
    return {name for one in fingerprints for name, fingerprint in one.methods.items() if fingerprint in succeeded}


def _held_replicates(stored: pa.Table, proven: set[str]) -> dict[str, Spans]:
    """By fingerprint. A method that has only ever failed is tried again, since a package may have been missing."""
    rows = stored.select(["fingerprint", "method", ".replicate"]).to_pandas()
    groups = rows[rows["method"].isin(proven)].groupby("fingerprint")[".replicate"]
    return {fingerprint: spans_of(replicates) for fingerprint, replicates in groups}


def _lacking(
    wanted: Wanted, fingerprints: Sequence[ResultFingerprints], held: Mapping[str, Spans]
) -> list[list[Assignment]]:
    return [
        [
            Assignment(name, one.methods[name], lacking)
            for name, spans in methods.items()
            if (lacking := difference(spans, held.get(one.methods[name], [])))
        ]
        for methods, one in zip(wanted, fingerprints, strict=True)
    ]


def _load_methods(caller: MethodCaller, execution: Execution, work: Sequence[Sequence[Assignment]]) -> None:
    """Loads each method once, so that a faulty file is reported before the wait for the true values."""
    last_scenario = {one.method: index for index, assignments in enumerate(work) for one in assignments}
    for name, index in last_scenario.items():
        with caller.ready(name, execution.study.program(index)):
            pass


class _Saver:
    """Saves rows every so often. Those of a method that may yet stop the study are held back."""

    def __init__(self, store: StudyStore, watch: FailureWatch, manifest: Record, execution: Execution) -> None:
        self._store, self._watch, self._manifest, self._execution = store, watch, manifest, execution
        self._unsaved: dict[str, list[pa.Table]] = {}
        self._began = self._saved_at = time.monotonic()

    def add(self, rows: pa.Table) -> None:
        self._unsaved.setdefault(rows["method"][0].as_py(), []).append(rows)
        interval = min(max(_SHARE_UNSAVED * (self._saved_at - self._began), _FEWEST_SECONDS), _MOST_SECONDS)
        if time.monotonic() - self._saved_at > interval:
            self.save()

    def save(self) -> None:
        if methods := [name for name in self._unsaved if name not in self._watch.unproven]:
            self._store.claim(self._manifest)  # in case a job that failed has withdrawn it
            self._store.note_workers(self._execution.worker_packages)
            self._store.add_rows(stacked(rows for name in methods for rows in self._unsaved[name]).combine_chunks())
            self._unsaved = {name: rows for name, rows in self._unsaved.items() if name not in methods}
        self._saved_at = time.monotonic()
