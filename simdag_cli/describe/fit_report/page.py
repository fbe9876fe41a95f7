"""Puts the page on a fit together."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import PurePath

import numpy as np

from simdag_cli.authoring.fit.comparison import FitComparison
from simdag_cli.describe.fit_report import checks
from simdag_cli.describe.fit_report.checks import DATA, SIMULATED, FitCheck
from simdag_cli.describe.report.charts import escape, legend
from simdag_cli.describe.report.markup import cards, folded, note, preformatted, whole_page
from simdag_cli.describe.report.model_views import dag_picture, equations_table
from simdag_cli.errors import Diagnostic

_MOST_CHARTS = 90
_LEGEND = [("data", DATA, "line"), ("simulated", SIMULATED, "line"), ("95% of simulations", SIMULATED, "band")]
_RULE = (
    "A fit is called poor where the data differ from the simulations by more than these differ among themselves, "
    "and by enough to matter. Where values are missing, the data can also differ because of who is missing."
)


def fit_page(comparison: FitComparison, diagnostics: Sequence[Diagnostic]) -> tuple[str, list[str]]:
    """The page, and the titles of the charts that show a poor fit."""
    fitted = comparison.fitted
    # A group that a simulation leaves empty has no mean, and is left out of its chart.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        found = {heading: list(islice(charts, _MOST_CHARTS + 1)) for heading, charts in _checks(comparison).items()}
    poor = [check.title for charts in found.values() for check in charts if check.is_poor]
    sections = {
        "Verdict": _verdict(poor, sum(map(len, found.values()))),
        **{heading: _section(charts, has_legend=heading != "Correlations") for heading, charts in found.items()},
        "Warnings": "".join(preformatted(str(warning), "warning") for warning in diagnostics),
        "Fitted model": dag_picture(fitted.program.plan)
        + equations_table(fitted.program.plan)
        + folded("The spec, with standard errors", preformatted(fitted.text)),
    }
    data = fitted.data
    size = f"{data.people:,} people" + f" over {data.last_step:,} steps" * bool(data.visits)
    overview = f"{size}, beside {len(comparison.simulated)} datasets from the fitted spec, with seed {comparison.seed}."
    return whole_page(f"The fit to {PurePath(data.table.file).name}", [overview], sections), poor


def _checks(comparison: FitComparison) -> dict[str, Iterator[FitCheck]]:
    variables, nodes = comparison.variables, comparison.nodes
    seen = [variable for name, variable in variables.items() if not np.isnan(comparison.observed[name]).all()]
    has_onset = [node for node in nodes if node.at_risk is not None or node.spec.fit_type.need == "time"]
    pairs = [
        (variables[node.outcomes[-1].name], parent)
        for node in nodes
        for parent in checks.parents_of(comparison, node)
        if node.spec.fit_type.need != "computed" and parent in seen and not parent.levels
    ]
    return {
        "Margins": (checks.margin(comparison, variable) for variable in seen),
        "Correlations": checks.correlations(comparison),
        "Relations": (check for child, parent in pairs for check in checks.relation(comparison, child, parent)),
        "Over time": (check for one in seen if one.values.ndim == 2 for check in checks.over_time(comparison, one)),
        "Survival curves": (check for node in has_onset for check in checks.survival(comparison, node)),
    }


def _verdict(poor: list[str], count: int) -> str:
    if not poor:
        return f"<p>None of the {count} charts shows a poor fit.</p>{note(_RULE)}"
    items = "".join(f"<li>{escape(title)}</li>" for title in poor)
    return f'<div class="poor verdict"><b>The fit is poor in:</b><ul>{items}</ul></div>{note(_RULE)}'


def _section(charts: list[FitCheck], *, has_legend: bool) -> str:
    remark = note(f"Only the first {_MOST_CHARTS} charts are drawn." * (len(charts) > _MOST_CHARTS))
    return legend(_LEGEND) * has_legend + cards(map(_card, charts[:_MOST_CHARTS])) + remark if charts else ""


def _card(check: FitCheck) -> str:
    style, badge = (' class="poor"', " <small>poor fit</small>") if check.is_poor else ("", "")
    return f"<article{style}><header><h3>{escape(check.title)}{badge}</h3></header>{check.body}</article>"
