"""Puts the report of a study together, in the order of ADEMP: aims, data, estimands, methods and performance."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simdag_cli.analysis.performance.measures import MEASURES, grouping_columns
from simdag_cli.analysis.performance.results import result_groups
from simdag_cli.compiler.plan import Plan
from simdag_cli.describe.performance_tables import (
    ERRORS_NOTE,
    group_title,
    measure_tables,
    naming_columns,
    value_text,
)
from simdag_cli.describe.report.charts import escape
from simdag_cli.describe.report.markup import cards, definitions, folded, note, preformatted, whole_page
from simdag_cli.describe.report.model_views import dag_picture, equations_table
from simdag_cli.describe.study_report.comparison import MethodComparison, comparisons, method_colours
from simdag_cli.describe.study_report.estimate_plots import distributions, zip_plots
from simdag_cli.describe.study_report.scenario_plots import lollipop_plot, nested_loop_plot, power_curves
from simdag_cli.describe.text_tables import TextTable, for_html
from simdag_cli.errors import shortened
from simdag_cli.spec.writing import to_yaml

_PLOTTED_MEASURES = ("bias", "empirical_se", "rmse", "model_se_error", "coverage", "rejection")
_OPEN_MEASURES = ("bias", "empirical_se", "coverage", "rejection")
# Beyond these numbers, rows and plots are folded away, so that the page can still be read through.
_FEW_SCENARIOS = 12
_FEW_PANELS = 6
_FEW_GROUPS = 4
_MOST_GROUPS = 200
_MOST_MESSAGES = 20
_LONGEST_MESSAGE = 300


@dataclass(frozen=True)
class StudyContents:
    """What the page shows.

    `estimates` and `performance` are the argument and the result of `performance_of`. `methods`, `estimands` and
    `provenance` map a name to a line of plain text. `warnings` are whole messages.
    """

    plan: Plan
    estimates: pd.DataFrame
    performance: pd.DataFrame
    level: float
    methods: Mapping[str, str]
    estimands: Mapping[str, str]
    provenance: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()


def study_page(study: StudyContents) -> str:
    """The whole page, as HTML that needs no other file."""
    document, performance = study.plan.source.document, study.performance
    colours = method_colours([*study.methods, *performance["method"]])
    # Extreme estimates may overflow, which then shows as Inf.
    with np.errstate(all="ignore"):
        plotted = [
            one
            for name in _PLOTTED_MEASURES
            for one in comparisons(performance, name, colours, study.level, _calibrated_params(study))
        ]
        sections = {
            "Warnings": "".join(preformatted(warning, "warning") for warning in study.warnings),
            "Aims": f"<p>{escape(_aims(study))}</p>",
            "Model": dag_picture(study.plan) + equations_table(study.plan) + _scenarios(performance),
            "Estimands": definitions(study.estimands) + _truths(study) if study.estimands else "",
            "Methods": definitions(study.methods),
            "Failures and warnings": _messages(study.estimates),
            "Performance": "".join(_tables(performance, study.level)),
            "Lollipop plots": _lollipops(plotted),
            "Nested-loop plots": _explained(
                "Each step is a scenario. The grey staircases below a plot show its value of each key.",
                cards(filter(None, map(nested_loop_plot, plotted))),
            ),
            "Power curves": _explained(
                "Bars are 95% Monte Carlo intervals, and the dashed line is the level of the tests.",
                _first_and_rest(
                    [curve for one in plotted if one.measure == "rejection" for curve in power_curves(one)], _FEW_PANELS
                ),
            ),
            "Distributions and zip plots": _estimate_plots(study, colours),
            "Provenance": definitions(study.provenance)
            + folded("The spec", preformatted(document.text or to_yaml(document.data))),
        }
    return whole_page(study.plan.source.spec.description or "A simulation study", _overview(study), sections)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _scenario_count(table: pd.DataFrame) -> int:
    return int(table[".scenario"].nunique(dropna=False)) if ".scenario" in table else 1


def _overview(study: StudyContents) -> Iterator[str]:
    performance = study.performance
    successes, failures = (
        performance.loc[performance["measure"] == name, "value"].to_numpy() for name in ("replicates", "failures")
    )
    tried = successes + failures
    fewest, most = int(tried.min()), int(tried.max())
    replicates = _counted(most, "replicate") if fewest == most else f"{fewest:,} to {most:,} replicates"
    yield f"{replicates} in {_counted(_scenario_count(performance), 'scenario')}."
    if failures.any():
        yield f"{failures.sum():,.0f} of {tried.sum():,.0f} results failed, and are in no other figure."


def _calibrated_params(study: StudyContents) -> set[str]:
    return {target.param for target in study.plan.source.spec.calibrate}


def _aims(study: StudyContents) -> str:
    methods = list(study.methods)
    aim = f"To {'compare' if len(methods) > 1 else 'assess'} {_in_words(methods)}"
    if study.estimands:
        aim += f" in estimating {_in_words(list(study.estimands))}"
    by = grouping_columns(study.performance)
    not_chosen = {".scenario", "estimand", *_calibrated_params(study)}
    keys = [name for name in by if name not in not_chosen and study.performance[name].nunique() > 1]
    return aim + (f", for different values of {_in_words(keys)}." if keys else ".")


def _in_words(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _scenarios(performance: pd.DataFrame) -> str:
    if _scenario_count(performance) < 2:
        return ""
    columns = [name for name in grouping_columns(performance) if name != "estimand"]
    rows = [list(map(value_text, row)) for row in performance[columns].drop_duplicates().itertuples(index=False)]
    table = for_html(TextTable([name.removeprefix(".") for name in columns], rows))
    remark = note("The equations show the params of the first scenario.")
    return folded(_counted(len(rows), "scenario"), remark + table, is_open=len(rows) <= _FEW_SCENARIOS)


def _truths(study: StudyContents) -> str:
    estimates = study.estimates
    if "truth" not in estimates or estimates["truth"].isna().all():
        return ""
    names = naming_columns(estimates, grouping_columns(study.performance))
    known = estimates[estimates["truth"].notna()]
    rows = []
    for row in (known.drop_duplicates(names) if names else known.head(1)).to_dict("records"):
        mcse = row.get("truth_mcse")
        error = f"{mcse:.2g}" if pd.notna(mcse) and mcse else "none"
        rows.append([*(value_text(row[name]) for name in names), f"{row['truth']:.5g}", error])
    head = [*(name.removeprefix(".") for name in names), "Truth", "Monte Carlo error"]
    return folded("True values", for_html(TextTable(head, rows, len(names))), is_open=len(rows) <= _FEW_SCENARIOS)


def _messages(estimates: pd.DataFrame) -> str:
    """The commonest errors and warnings, each with the first dataset that gave it."""
    counts: Counter[tuple[str, str, str]] = Counter()
    first_seen: dict[tuple[str, str, str], str] = {}
    dataset = [name for name in (".scenario", ".replicate") if name in estimates]
    for kind in (name for name in ("error", "warning") if name in estimates):
        reported = estimates[estimates[kind].notna() & (estimates[kind] != "")]
        for row in reported.drop_duplicates([*dataset, "method"]).to_dict("records"):
            key = (row["method"], kind, shortened(row[kind], _LONGEST_MESSAGE))
            counts[key] += 1
            where = (f"{name.removeprefix('.')} {row[name]}" for name in dataset if pd.notna(row[name]) and row[name])
            first_seen.setdefault(key, ", ".join(where))
    parts = [
        note(f"{key[0]}: {_counted(count, key[1])}, the first in {first_seen[key]}") + preformatted(key[2], "warning")
        for key, count in counts.most_common(_MOST_MESSAGES)
    ]
    others = len(counts) - len(parts)
    return "".join(parts) + (note(f"{_counted(others, 'other message')} stand in the estimates.") if others else "")


def _tables(performance: pd.DataFrame, level: float) -> Iterator[str]:
    yield note(f"Intervals are at {100 * level:g}%, and tests at {100 * (1 - level):.6g}%. {ERRORS_NOTE}")
    has_failures = bool(performance.loc[performance["measure"] == "failures", "value"].any())
    for name, table in measure_tables(performance).items():
        is_main = name in _OPEN_MEASURES or (name == "failures" and has_failures)
        body = note(MEASURES[name].meaning) + for_html(TextTable(table.head, table.rows, table.labels))
        yield folded(table.title, body, is_open=is_main and len(table.rows) <= 2 * _FEW_SCENARIOS)


def _explained(explanation: str, body: str) -> str:
    return body and note(explanation) + body


def _lollipops(plotted: Sequence[MethodComparison]) -> str:
    body = cards(map(lollipop_plot, plotted))
    if any(len(one.scenarios) > _FEW_SCENARIOS for one in plotted):
        body = folded("A row for each scenario and method", body)
    explanation = "A stem runs from 0, or from the nominal level, to the value. Its bar is a 95% Monte Carlo interval."
    return _explained(explanation, body)


def _first_and_rest(parts: Sequence[str], shown: int) -> str:
    rest = parts[shown:]
    return cards(parts[:shown]) + (folded(f"{len(rest):,} more", cards(rest)) if rest else "")


def _estimate_plots(study: StudyContents, colours: Mapping[str, str]) -> str:
    by = grouping_columns(study.performance)
    names, groups = naming_columns(study.performance, by), list(result_groups(study.estimates, by, study.level))
    articles = []
    for group in groups[:_MOST_GROUPS]:
        title = group_title({name: value_text(group.values[name]) for name in names})
        plots = [distributions(group.methods, colours), *zip_plots(group.methods, study.level)]
        articles.append(f'<article class="wide"><header><h3>{escape(title)}</h3></header>{"".join(plots)}</article>')
    explanation = (
        "In a histogram, the dot is the mean and the line is the truth. A zip plot ranks the intervals by how far they"
        " are from missing the truth, and shows up to 100 of them, evenly by rank. Those that miss are orange: with"
        " correct coverage, they begin at the dashed line."
    )
    left_out = cards([], len(groups) - len(articles))
    return _explained(explanation, _first_and_rest(articles, _FEW_GROUPS) + left_out)
