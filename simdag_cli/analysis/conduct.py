"""Carries out a study: fills its folder, and writes the results of all that the folder then holds."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pyarrow.parquet as pq

from simdag_cli.analysis.folder.collecting import CollectedStudy, collect
from simdag_cli.analysis.folder.estimates import as_arrow
from simdag_cli.analysis.folder.filling import Wanted, fill
from simdag_cli.analysis.folder.joining import join
from simdag_cli.analysis.folder.store import ESTIMATES, StudyStore
from simdag_cli.analysis.planning import AnalysisRun
from simdag_cli.output.atomic import atomic_file
from simdag_cli.output.provenance import METADATA_KEY, encode
from simdag_cli.study.parallel.execution import Observer

# Gives the text of the folder's files beside the estimates, by their names.
Render = Callable[[CollectedStudy], Mapping[str, str]]


def conduct(
    plan: AnalysisRun,
    folder: Path | None,
    observer: Observer,
    render: Render,
    *,
    resume: bool = True,
    wanted: Wanted | None = None,
) -> CollectedStudy:
    """Applies the methods to a study's datasets, and collects the results.

    Without a `folder`, nothing is kept. By default, the chosen methods are `wanted` in all the
    run's replicates.
    """
    study = plan.run.study
    if wanted is None:
        wanted = [{name: [study.contents.replicates] for name in plan.chosen} for _ in study.scenarios]
    with _store_in(folder) as store:
        join(store, plan.run, observer, resume=resume)
        try:
            fill(plan, store, observer, wanted, resume=resume)
        except BaseException:
            store.withdraw()
            raise
        return collect(plan, store, observer) if folder is None else _publish(plan, store, observer, render)


@contextmanager
def _store_in(folder: Path | None) -> Iterator[StudyStore]:
    if folder is not None:
        yield StudyStore(folder)
        return
    with tempfile.TemporaryDirectory(prefix="simdag-") as temporary:
        yield StudyStore(Path(temporary))


def _publish(plan: AnalysisRun, store: StudyStore, observer: Observer, render: Render) -> CollectedStudy:
    """Collects the results, and writes the folder's tables and reports.

    If another job ends meanwhile, its results may have been overwritten, so they are all written
    once more.
    """
    store.note_finished()
    while True:
        finished = store.finished_jobs()
        collected = collect(plan, store, observer)
        table = as_arrow(collected.estimates).replace_schema_metadata({METADATA_KEY: encode(collected.record)})
        with atomic_file(store.path / ESTIMATES) as file:
            pq.write_table(table, file, write_page_checksum=True)
        for name, text in render(collected).items():
            with atomic_file(store.path / name) as file:
                file.write(text.encode())
        if store.finished_jobs() == finished:
            return collected
