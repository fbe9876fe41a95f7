"""Anyone's table of estimates, checked and given the column names that the measures expect."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simdag_cli.analysis.performance.measures import COLUMNS, performance_of
from simdag_cli.errors import Diagnostic, Location, fault, listing, suggest
from simdag_cli.inputs.tables.columns import Column, Table
from simdag_cli.inputs.tables.options import TableOptions

# Each role that a column can have, and the name under which a study writes it.
ROLES = {name: name for name in ("estimate", "se", "df", "lower", "upper", "p", "method", "error", "warning")}
ROLES |= {"replicate": ".replicate", "truth": "truth", "truth_mcse": "truth_mcse"}
_NUMERIC_ROLES = ("estimate", "se", "df", "lower", "upper", "p", "truth", "truth_mcse")
_USUAL_LEVEL = 0.95
_UNNAMED_METHOD = "estimate"


@dataclass(frozen=True)
class PerformanceOptions:
    """What the user says about a table of estimates. `named` maps a role to its column, if that was named."""

    named: Mapping[str, str | None]
    by: Sequence[str]
    truth: str | float | None
    reference: str | None
    level: float | None
    reading: TableOptions

    def spell(self, option: str) -> str:
        """An option as the user types it: a flag or a keyword."""
        return self.reading.named(option)


def performance_of_table(table: Table, options: PerformanceOptions, warnings: list[Diagnostic]) -> pd.DataFrame:
    """The performance table. Whatever could give a wrong figure in silence is refused, or added to `warnings`."""
    level = _USUAL_LEVEL if options.level is None else options.level
    if not 0 < level < 1:
        where = Location(options.spell("level"))
        raise fault(f"the level must lie between 0 and 1, not {level:g}", where, "write 95% as 0.95")
    truth = _truth_as_number(table, options)
    sources = _columns_by_role(table, options, has_true_value=truth is not None)
    estimates = pd.DataFrame({ROLES[role]: _values(table.columns[name]) for role, name in sources.items()})
    if truth is not None:
        estimates["truth"] = truth
    if "method" not in sources:
        estimates["method"] = _UNNAMED_METHOD
    _check_values(table, estimates, sources, options)

    # A grouping column may well be called `p` or `df`, so all go by their positions until the end.
    names = _grouping_columns(table, options, set(sources.values()))
    by = {f"by {position}": name for position, name in enumerate(names)}
    estimates = estimates.assign(**{key: _values(table.columns[name]) for key, name in by.items()})
    _check_groups(table, estimates, [*by, "method"], sources, options, warnings)
    performance = performance_of(estimates, by=list(by), reference=options.reference, level=level)
    return performance.rename(columns={key: f".{name}" if name in COLUMNS else name for key, name in by.items()})


def _values(column: Column) -> pd.Series:
    values = pd.Series(column.values)
    if column.kind == "label":
        return values.map(dict(enumerate(column.levels)))
    if column.values.dtype.kind == "f" and column.kind in ("boolean", "integer"):
        return values.astype("boolean" if column.kind == "boolean" else "Int64")
    return values


def _require(table: Table, name: str, option: str, options: PerformanceOptions) -> None:
    if name not in table.columns:
        hint = suggest(name, table.columns) or f"its columns are {listing(table.columns)}"
        raise fault(f"the table has no column `{name}`", Location(options.spell(option)), hint)


def _truth_as_number(table: Table, options: PerformanceOptions) -> float | None:
    if options.truth is None or options.truth in table.columns:
        return None
    try:
        truth = float(options.truth)
    except ValueError:
        return None
    if not math.isfinite(truth):
        raise fault(f"the truth must be a finite number, not {options.truth}", Location(options.spell("truth")))
    return truth


def _columns_by_role(table: Table, options: PerformanceOptions, *, has_true_value: bool) -> dict[str, str]:
    """The columns that the user named, and for the other roles any column that has a study's name for it."""
    sources = {role: name for role, name in options.named.items() if name is not None}
    if options.truth is not None and not has_true_value:
        sources["truth"] = str(options.truth)
    for role, name in sources.items():
        _require(table, name, role, options)
    taken = {*sources.values(), *options.by}
    for role, name in ROLES.items():
        is_overridden = role in ("truth", "truth_mcse") and options.truth not in (None, "truth")
        if role not in sources and name in table.columns and name not in taken and not is_overridden:
            sources[role] = name
    if "replicate" not in sources and "replicate" in table.columns and "replicate" not in taken:
        sources["replicate"] = "replicate"
    for role in ("error", "warning"):
        if role in sources and table.columns[sources[role]].kind != "label":
            del sources[role]  # a number called `error` is no message
    if "estimate" not in sources:
        hint = f"name one of {listing(table.columns)} with {options.spell('estimate')}"
        raise fault("the table has no column `estimate`", Location(table.file), hint)
    if ("lower" in sources) != ("upper" in sources):
        lacking = "upper" if "lower" in sources else "lower"
        hint = f"name its column with {options.spell(lacking)}"
        raise fault(f"the intervals have no {lacking} end", Location(table.file), hint)
    return sources


def _check_values(table: Table, estimates: pd.DataFrame, sources: dict[str, str], options: PerformanceOptions) -> None:
    def refuse(is_bad: pd.Series, role: str, message: str, hint: str = "") -> None:
        if (rows := np.flatnonzero(is_bad.fillna(False).to_numpy(bool))).size:
            raise fault(message, table.locate(int(rows[0]), sources[role]), hint)

    for role in (role for role in _NUMERIC_ROLES if role in sources):
        values = estimates[role]
        if table.columns[sources[role]].kind not in ("number", "integer"):
            is_text = values.notna() & pd.to_numeric(values.astype(str), errors="coerce").isna()
            hint = f"if this means that the value is missing, say so with {options.spell('na')}"
            refuse(is_text, role, f"`{sources[role]}` must hold numbers", hint)
            estimates[role] = pd.to_numeric(values).astype(float)
    other_meaning = f"if the column means something else, name it in {options.spell('by')}, or rename it"
    if "se" in sources:
        refuse(estimates["se"] < 0, "se", "a standard error cannot be negative")
    if "df" in sources:
        refuse(estimates["df"] <= 0, "df", "degrees of freedom must be above 0", other_meaning)
    if "p" in sources:
        refuse((estimates["p"] < 0) | (estimates["p"] > 1), "p", "a p-value must lie between 0 and 1", other_meaning)
    if "lower" in sources:
        refuse(estimates["lower"] > estimates["upper"], "lower", "this interval ends before it begins")
    for role in (role for role in ("method", "replicate") if role in sources):
        refuse(estimates[ROLES[role]].isna(), role, f"this row names no {role}")
    if "truth" in sources:
        refuse(estimates["truth"].abs() == np.inf, "truth", "the truth must be a finite number")
    methods = list(estimates["method"].astype(str).unique())
    if options.reference is not None and options.reference not in methods:
        hint = suggest(options.reference, methods) or f"the methods are {listing(methods)}"
        raise fault(f"no method is called `{options.reference}`", Location(options.spell("reference")), hint)


def _grouping_columns(table: Table, options: PerformanceOptions, with_roles: set[str]) -> list[str]:
    """Those that the user named, or else a study's scenario and its keys. Estimands are never pooled."""
    by = list(dict.fromkeys(options.by))
    for name in by:
        _require(table, name, "by", options)
    # Methods are always told apart.
    by = [name for name in by if name != (options.named.get("method") or "method")]
    if not options.by and ".scenario" in table.columns:
        scenarios = table.columns[".scenario"].values
        others = (name for name in table.columns if name not in {*with_roles, *ROLES.values(), ".scenario", "estimand"})
        by = [".scenario", *(name for name in others if _is_a_key(table.columns[name], scenarios))]
    is_implied = "estimand" in table.columns and "estimand" not in {*by, *with_roles}
    return [*by, "estimand"] if is_implied else by


def _is_a_key(column: Column, scenarios: np.ndarray) -> bool:
    values = pd.Series(column.values)
    return bool(values.notna().all() and values.groupby(scenarios, dropna=False).nunique().max() <= 1)


def _check_groups(
    table: Table,
    estimates: pd.DataFrame,
    keys: list[str],
    sources: dict[str, str],
    options: PerformanceOptions,
    warnings: list[Diagnostic],
) -> None:
    def warn(message: str, hint: str) -> None:
        warnings.append(Diagnostic(message, Location(table.file), hint, "warning"))

    grouped = estimates.groupby(keys, dropna=False, sort=False)
    tell_apart = f"if the table holds several scenarios, name the columns that tell them apart in {options.spell('by')}"
    if "replicate" in sources:
        if (repeated := np.flatnonzero(estimates.duplicated([*keys, ".replicate"]))).size:
            where = table.locate(int(repeated[0]), sources["replicate"])
            hint = tell_apart + f"; name the methods' column with {options.spell('method')}" * ("method" not in sources)
            raise fault("this replicate of this method has stood in the table before", where, hint)
        comparable = estimates.groupby(keys[:-1] or np.zeros(len(estimates)), dropna=False, sort=False)
        if (grouped[".replicate"].transform("size") < comparable[".replicate"].transform("nunique")).any():
            hint = "they do not count as failures; a row without an estimate does"
            warn("some methods have no row for replicates that others have", hint)
    elif estimates["method"].nunique() > 1:
        hint = f"name the replicates' column with {options.spell('replicate')}"
        warn("the methods cannot be paired, so the precision gain has no Monte Carlo error", hint)
    if "p" in sources and not options.named.get("p") and _never_varies(grouped, "p") and estimates["p"].max() > 0:
        hint = f"if it is a setting, name it in {options.spell('by')}; if not, confirm it with {options.spell('p')}"
        raise fault("`p` is the same in every replicate, so it is hardly a p-value", Location(table.file), hint)
    if "truth" in sources:
        needs_truth = estimates["estimate"].notna() & (grouped["truth"].transform("count") > 0)
        if (lacking := np.flatnonzero(needs_truth & estimates["truth"].isna())).size:
            where = table.locate(int(lacking[0]), sources["truth"])
            raise fault("this estimate has no truth, though others of its group do", where)
        if grouped["truth"].nunique().max() > 1:
            warn("the truth differs between replicates, so each estimate is held against its own", tell_apart)


def _never_varies(grouped: "pd.api.typing.DataFrameGroupBy", column: str) -> bool:
    return bool(grouped[column].count().max() > 1 and grouped[column].nunique().max() == 1)
