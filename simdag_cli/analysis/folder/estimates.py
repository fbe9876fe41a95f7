"""Makes the table of estimates from stored rows: the latest of each, with its estimand, truth and scenario."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simdag_cli.analysis.folder.store import PART
from simdag_cli.analysis.methods.outcome import NUMBERS
from simdag_cli.analysis.performance.intervals import with_intervals
from simdag_cli.analysis.performance.measures import COLUMNS as PERFORMANCE_COLUMNS
from simdag_cli.analysis.running.rows import FURTHER
from simdag_cli.analysis.true_values import TrueValue
from simdag_cli.errors import Diagnostic, listing, suggest
from simdag_cli.spec.analysis import Analysis

_OWN_COLUMNS = (
    *(".scenario", ".replicate", "method", "estimand"),
    *(*NUMBERS, "error", "warning", "truth", "truth_mcse"),
)
_TEXTS = (".scenario", "method", "estimand", "error", "warning")
_UNNAMED = ""


class ScenarioFacts(NamedTuple):
    """What the table needs of one scenario: its keys, each method's fingerprint, and each estimand's truth."""

    keys: Mapping[str, Any]
    fingerprints: Mapping[str, str]
    truths: Mapping[str, TrueValue]


def current_rows(stored: pa.Table, fingerprints: Sequence[str]) -> pd.DataFrame:
    """The rows with these fingerprints. Where a replicate was done twice, the later result holds."""
    current = stored.filter(pc.is_in(stored["fingerprint"], pa.array(fingerprints, pa.string())))
    unused = [name for name in current.column_names if name.startswith(FURTHER) and not pc.count(current[name]).as_py()]
    rows = current.drop_columns(unused).to_pandas()
    return rows[rows[PART] == rows.groupby(["fingerprint", ".replicate"])[PART].transform("max")]


def key_columns(keys: Sequence[str]) -> dict[str, str]:
    """The column of each of the scenarios' keys. It has a dot in front if the name is taken."""
    return _free_names(keys, {*_OWN_COLUMNS, *PERFORMANCE_COLUMNS})


def _free_names(names: Sequence[str], taken: set[str]) -> dict[str, str]:
    columns = {}
    for name in names:
        column = name
        while column in taken:
            column = f".{column}"
        taken.add(column)
        columns[name] = column
    return columns


def estimates_table(rows: pd.DataFrame, scenarios: Sequence[ScenarioFacts], analysis: Analysis) -> pd.DataFrame:
    """A row for each scenario, replicate, method and estimand, in that order, from `current_rows`."""
    rows = pd.concat([_with_estimands(own, analysis) for _, own in rows.groupby("method")], ignore_index=True)
    places = {
        fingerprint: (scenario, method)
        for scenario, facts in enumerate(scenarios)
        for method, fingerprint in enumerate(facts.fingerprints.values())
    }
    codes, fingerprints = pd.factorize(rows["fingerprint"])
    scenario, method = np.array([places[one] for one in fingerprints])[codes].T
    names = [*analysis.estimands, *sorted(set(rows["estimand"].unique()) - set(analysis.estimands))]
    estimand = pd.Index(names).get_indexer(rows["estimand"])

    unknown = TrueValue(np.nan, np.nan)
    truths = np.array([[facts.truths.get(name, unknown)[:2] for name in names] for facts in scenarios])
    rows["truth"], rows["truth_mcse"] = truths[scenario, estimand].T
    rows["estimand"] = rows["estimand"].mask(rows["estimand"] == _UNNAMED)
    table = with_intervals(rows[list(_OWN_COLUMNS)], analysis.level)

    keys = key_columns(list(scenarios[0].keys))
    added = {column: _key_values(key, scenarios).take(scenario).array for key, column in keys.items()}
    further = sorted(name.removeprefix(FURTHER) for name in rows if name.startswith(FURTHER))
    for name, column in _free_names(further, {*_OWN_COLUMNS, *keys.values()}).items():
        added[column] = rows[FURTHER + name].array
    table = pd.concat([table, pd.DataFrame(added, index=table.index)], axis="columns")
    return table.take(np.lexsort([estimand, method, rows[".replicate"], scenario])).reset_index(drop=True)


def _key_values(key: str, scenarios: Sequence[ScenarioFacts]) -> pd.Series:
    values = pd.Series([facts.keys[key] for facts in scenarios])
    return values.map(str) if values.dtype == object else values


def as_arrow(estimates: pd.DataFrame) -> pa.Table:
    """The estimates as an Arrow table.

    A column of text keeps that type even if it is empty throughout.
    """
    return pa.table(
        {
            name: pa.array(column.astype(object), pa.string(), from_pandas=True) if name in _TEXTS else pa.array(column)
            for name, column in estimates.items()
        }
    )


def _with_estimands(rows: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    """One method's rows, each with an estimand. A failed call gets a row for each that the method gives elsewhere."""
    spec = analysis.methods.get(rows["method"].iloc[0])
    only = next(iter(analysis.estimands)) if len(analysis.estimands) == 1 else _UNNAMED
    default = spec.estimand if spec and spec.estimand else only
    has_failed = rows["error"].notna() & rows["estimand"].isna()
    rows = rows.assign(estimand=rows["estimand"].astype(object).where(rows["estimand"].notna(), default))
    given = list(rows.loc[~has_failed, "estimand"].unique()) or ([default] if default else [*analysis.estimands])
    if len(given) <= 1:
        return rows.assign(estimand=given[0] if given else _UNNAMED)
    return pd.concat(
        [_completed(own, has_failed[own.index], given) for _, own in rows.groupby("fingerprint")], ignore_index=True
    )


def _completed(rows: pd.DataFrame, has_failed: pd.Series, otherwise: list[str]) -> pd.DataFrame:
    """One method's rows in one scenario, with a failure for each estimand that a replicate lacks."""
    returned, calls = rows[~has_failed], rows.drop_duplicates(".replicate")
    columns = ["fingerprint", ".scenario", ".replicate", "method", "error", "warning"]
    parts = [returned]
    for name in list(returned["estimand"].unique()) or otherwise:
        lacking = calls[~calls[".replicate"].isin(returned.loc[returned["estimand"] == name, ".replicate"])]
        error = lacking["error"].astype(object).where(has_failed[lacking.index], "the method returned no row for this")
        parts.append(lacking[columns].assign(estimand=name, error=error))
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def without_a_truth(estimates: pd.DataFrame, analysis: Analysis) -> Iterator[Diagnostic]:
    """A warning for each method whose estimates are of none of the spec's estimands, if there are any."""
    strays = estimates[~estimates["estimand"].isin(list(analysis.estimands))] if analysis.estimands else estimates[:0]
    for method, name in strays[["method", "estimand"]].drop_duplicates().itertuples(index=False):
        what = (
            "does not say which estimand it estimates" if pd.isna(name) else f"returned the unknown estimand `{name}`"
        )
        hint = suggest(str(name), analysis.estimands) or f"give it an `estimand`: {listing(analysis.estimands)}"
        yield Diagnostic(f"`{method}` {what}, so it is compared with no truth", None, hint, "warning")
