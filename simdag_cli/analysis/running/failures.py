"""Says which methods failed and on which dataset, and stops a study whose method never works."""

from collections import Counter
from collections.abc import Iterable, Iterator

import pandas as pd
import pyarrow as pa

from simdag_cli.analysis.running.tasks import scenario_name
from simdag_cli.errors import Diagnostic, SimdagError
from simdag_cli.study.faults import run_command
from simdag_cli.study.study import Study

FAILURES_TO_STOP = 20


class FailureWatch:
    """Follows the methods that have not yet given an estimate. `unproven` are those."""

    def __init__(self, study: Study, unproven: Iterable[str]) -> None:
        self._study, self.unproven = study, set(unproven)
        self._failures: Counter[str] = Counter()
        self._first_failure: dict[str, tuple[str | None, int, str]] = {}

    def see(self, rows: pa.Table) -> None:
        """Takes one method's next rows. Raises `SimdagError` once it has failed on each of its first datasets."""
        method = rows["method"][0].as_py()
        if method not in self.unproven:
            return
        errors: dict[int, list[str | None]] = {}
        for replicate, error in zip(rows[".replicate"].to_pylist(), rows["error"].to_pylist(), strict=True):
            errors.setdefault(replicate, []).append(error)
        for replicate, own_errors in errors.items():
            if None in own_errors:
                self.unproven.remove(method)
                return
            first = self._first_failure.setdefault(
                method, (rows[".scenario"][0].as_py(), replicate, str(own_errors[0]))
            )
            self._failures[method] += 1
            if self._failures[method] == FAILURES_TO_STOP:
                which, command = dataset_words(self._study, *first[:2])
                raise SimdagError(
                    f"the method `{method}` failed on each of its first {FAILURES_TO_STOP} datasets, so the study has "
                    f"stopped. In {which}: {first[2]}\n   = {command}"
                )


def dataset_words(study: Study, scenario: str | None, replicate: int) -> tuple[str, str]:
    """A dataset's name, and a hint that says how to make it."""
    index = [scenario_name(study, index) for index in range(len(study.scenarios))].index(scenario)
    which = f"replicate {replicate}" + (f" of scenario `{scenario}`" if scenario else "")
    return which, f"to make that dataset: {run_command(study.source, study.keywords_of(index, replicate))}"


def trouble_of(estimates: pd.DataFrame, study: Study) -> Iterator[Diagnostic]:
    """A warning for each method that failed on some datasets, and one for each that warned."""
    for method, rows in estimates.groupby("method", sort=False):
        datasets = len(rows.drop_duplicates([".scenario", ".replicate"]))
        for column, verb in (("error", "failed"), ("warning", "warned")):
            troubled = rows[rows[column].notna()].drop_duplicates([".scenario", ".replicate"])
            if len(troubled):
                first = troubled.iloc[0]
                scenario = None if pd.isna(first[".scenario"]) else str(first[".scenario"])
                which, command = dataset_words(study, scenario, int(first[".replicate"]))
                message = f"`{method}` {verb} on {len(troubled):,} of {datasets:,} datasets, first in {which}"
                yield Diagnostic(f"{message}: {first[column]}", None, command, "warning")
