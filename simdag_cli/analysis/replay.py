"""Makes a study's estimates again from their provenance, and compares."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from simdag_cli.analysis.conduct import Render, conduct
from simdag_cli.analysis.folder.collecting import CollectedStudy
from simdag_cli.analysis.folder.estimates import as_arrow
from simdag_cli.analysis.folder.filling import Wanted
from simdag_cli.analysis.folder.store import ESTIMATES, PERFORMANCE, check_version
from simdag_cli.analysis.performance.intervals import numbers
from simdag_cli.analysis.planning import plan_analysis
from simdag_cli.analysis.running.tasks import scenario_name
from simdag_cli.errors import Diagnostic, Location, fault, listing
from simdag_cli.output.atomic import refuse_inputs
from simdag_cli.output.datasets import read_provenance
from simdag_cli.output.manifest import STUDY_MANIFEST
from simdag_cli.output.provenance import Contents, Record
from simdag_cli.study.corrections import missing_corrections, unknown_corrections
from simdag_cli.study.parallel.execution import Observer
from simdag_cli.study.planning import Run
from simdag_cli.study.replay import Verdict, changed_versions, recorded_source, recorded_study

# Another processor, or another number of threads, sums in another order, and an iterative fit then ends elsewhere.
_RELATIVE_TOLERANCE = 1e-8
_ABSOLUTE_TOLERANCE = 1e-12


def replay_study(
    path: Path,
    observer: Observer,
    render: Render,
    *,
    out: Path | None = None,
    inputs: Path | None = None,
    allow_plugins: bool = False,
    jobs: int | None = None,
) -> Verdict:
    """Runs a recorded study again, and compares the results.

    `path` is a study's folder, or its table of estimates. `out` is a folder for the new results.
    """
    folder = path if path.is_dir() else path.parent
    file = folder / ESTIMATES if path.is_dir() or path.name == STUDY_MANIFEST else path
    if not file.exists():
        raise fault("this study has no estimates yet", Location(str(folder)), "run `simdag study` again to finish it")
    if out:
        refuse_inputs(out, [folder])
    record = read_provenance(file)
    check_version(record, file)
    held = _recorded_replicates(record, file, observer)
    source = recorded_source(record, file, inputs, allow_plugins)
    contents = Contents(tuple(name for name in held if name), range(1, 2), True)
    study = recorded_study(source, record, contents, file, kept_apart=True)
    plan = plan_analysis(Run(study, "given", jobs), list({name: None for own in held.values() for name in own}))
    wanted: Wanted = [held[scenario_name(study, index) or ""] for index in range(len(study.scenarios))]
    again = conduct(plan, out, observer, render, resume=False, wanted=wanted)

    found = dict(_differences(file, again, record["functions"], with_performance=path.is_dir()))
    versions = changed_versions([record], again.record["packages"])
    missing = missing_corrections(record, study.plans())
    return Verdict(1 + path.is_dir(), found, versions, missing, unknown_corrections(record), [])


def _recorded_replicates(record: Record, file: Path, observer: Observer) -> dict[str, dict[str, list[range]]]:
    """By scenario and method, of the methods that can be applied again."""
    try:
        functions = list(record["functions"])
        dict(record["method_files"])
        held = {
            scenario: {
                method: [range(first, last + 1) for first, last in spans]
                for method, spans in methods.items()
                if method not in functions
            }
            for scenario, methods in record["replicates"].items()
        }
    except (LookupError, TypeError, ValueError, AttributeError):
        raise fault("its provenance is damaged: it does not say what was estimated", Location(str(file))) from None
    held = {scenario: methods for scenario, methods in held.items() if methods}
    if functions:
        message = f"methods that were passed as functions cannot be replayed: {listing(functions)}"
        hint = "put them in a file, and name it in the spec's `analysis`"
        if not held:
            raise fault(message, Location(str(file)), hint)
        observer.warn(Diagnostic(message, Location(str(file)), hint, "warning"))
    return held


def _differences(
    file: Path, again: CollectedStudy, functions: list[str], *, with_performance: bool
) -> Iterator[tuple[Path, str]]:
    try:
        stored = pq.read_table(file, page_checksum_verification=True).to_pandas()
    except (OSError, ValueError, pa.ArrowException):
        yield file, "it is damaged"
        return
    if functions and "method" in stored:
        stored = stored[~stored["method"].isin(functions)]
        stored = stored[[name for name in stored if name in again.estimates or stored[name].notna().any()]]
    if words := _difference(stored, as_arrow(again.estimates).to_pandas()):
        yield file, words
    if with_performance:
        path, figures = file.with_name(PERFORMANCE), ["method", "measure", "value", "mcse"]
        try:
            performance = pd.read_csv(path, usecols=figures, converters={"method": str})[figures]
        except (OSError, ValueError):
            yield path, "it is missing or damaged"
            return
        if words := _difference(performance[~performance["method"].isin(functions)], again.performance[figures]):
            yield path, words


def _difference(stored: pd.DataFrame, again: pd.DataFrame) -> str | None:
    """The first difference, in words."""
    if list(stored) != list(again):
        return f"it has the columns {listing(stored, most=30)}, and the replay has {listing(again, most=30)}"
    if len(stored) != len(again):
        return f"it has {len(stored):,} rows, and the replay has {len(again):,}"
    for name in stored:
        if stored[name].dtype.kind in "fi" and again[name].dtype.kind in "fi":
            first, second = numbers(stored, name), numbers(again, name)
            is_same = np.isclose(first, second, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE, equal_nan=True)
        else:
            is_same = np.equal(*(one[name].astype(object).fillna("").to_numpy() for one in (stored, again)))
        if not is_same.all():
            row = int(np.argmin(is_same))
            which = f"row {row + 1:,}, of the method `{again['method'].iloc[row]}`"
            return f"in {which}, `{name}` is {stored[name].iloc[row]}, and in the replay {again[name].iloc[row]}"
    return None
