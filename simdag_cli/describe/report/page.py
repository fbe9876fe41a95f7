"""Puts the report on a model and one of its replicates together."""

import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np

from simdag_cli.compiler.program import Program
from simdag_cli.describe.checks.incidence import percent
from simdag_cli.describe.checks.spec_checks import warnings_of
from simdag_cli.describe.report.by_treatment import outcomes_by_treatment
from simdag_cli.describe.report.charts import figure
from simdag_cli.describe.report.events import event_card, is_survival, survival_card
from simdag_cli.describe.report.markup import cards, definitions, folded, preformatted, whole_page
from simdag_cli.describe.report.model_views import dag_picture, equations_table, scenarios_table
from simdag_cli.describe.report.observations import Observations, observe
from simdag_cli.describe.report.timelines import timelines
from simdag_cli.describe.report.variables import baseline_card, td_card
from simdag_cli.errors import Diagnostic
from simdag_cli.spec.writing import to_yaml
from simdag_cli.study.job import provenance_of
from simdag_cli.study.options import as_written

_MOST_NODES = 200


def report_page(program: Program, seed: int, salt: str = "") -> tuple[str, list[Diagnostic]]:
    """The page, and the warnings on it."""
    plan, record = program.plan, provenance_of(program, seed)
    baseline, td = list(plan.nodes[:_MOST_NODES]), list(plan.td_nodes[:_MOST_NODES])
    seen = observe(program, seed, baseline, td, salt)
    warnings = [*warnings_of(program), *seen.warnings]
    nodes = {node.name: node for node in baseline}
    # Extreme values may overflow a sum of squares, which then shows as Inf.
    with np.errstate(all="ignore"):
        fixed = [one for one in plan.baseline_variables.values() if one.name in seen.values][: 2 * _MOST_NODES]
        events = [survival_card(node, seen) for node in baseline if is_survival(node)]
        events += [event_card(node, program, seen) for node in td if node.spec.is_event]
        sections = {
            "Warnings": "".join(preformatted(str(warning), "warning") for warning in warnings),
            "DAG": dag_picture(plan),
            "Equations": equations_table(plan),
            "Scenarios": scenarios_table(plan),
            "Outcomes by treatment": outcomes_by_treatment(program, seen, seed, salt),
            "Baseline variables": cards(
                (baseline_card(one, nodes.get(one.node), seen, one.name in plan.start_sources) for one in fixed),
                len(plan.baseline_variables) - len(fixed),
            ),
            "Variables over time": cards(
                (td_card(one, node, seen) for node in td if not node.spec.is_event for one in node.variables),
                len(plan.td_nodes) - len(td),
            ),
            "Events": cards(events),
            "Timelines": timelines(plan, seen) if td else "",
            "Provenance": _provenance(record, program),
        }
    title = plan.source.spec.description or record["spec_file"]
    return whole_page(title, _overview(program, seen, seed, warnings), sections), warnings


def _overview(program: Program, seen: Observations, seed: int, warnings: list[Diagnostic]) -> Iterator[str]:
    plan, span = program.plan, ""
    if plan.continuous:
        span = " in continuous time" + f" up to t = {program.max_t:g}" * (program.max_t < np.inf)
    elif plan.td_nodes:
        span = f" over {int(program.max_t):,} steps"
    yield f"One replicate of {seen.n:,} people{span}, with seed {seed}." + " There are no warnings." * (not warnings)
    if plan.source.spec.output.model_fields_set - {"shape"}:
        yield "It shows all that is simulated, whatever the spec's output options leave out."
    if plan.remove_if and (early := seen.end[seen.end < seen.horizon]).size:
        share, median = percent(early.size / seen.n), figure(np.median(early))
        yield f"{early.size:,} people ({share}) left before t = {figure(seen.horizon)}, half of them by t = {median}."
    if plan.td_nodes and seen.horizon < program.max_t < np.inf:
        yield f"Nobody was followed beyond t = {figure(seen.horizon)}."
    if 0 < len(seen.curve_end) < seen.n:
        yield f"Charts of those still followed use a random {len(seen.curve_end):,} people; all else uses everyone."


def _flags(program: Program) -> Iterator[str]:
    """The options as they would be typed."""
    yield f"--n {program.n}" + f" --max-t {program.max_t:.15g}" * bool(program.max_t)
    for flag, given in as_written(program.plan.changes).items():
        values = [f"{name}={value}" for name, value in given.items()] if isinstance(given, dict) else [given]
        yield from (f"--{flag} {shlex.quote(value)}" for value in values)


def _provenance(record: dict[str, Any], program: Program) -> str:
    document = program.plan.source.document
    rows = {
        "Spec": record["spec_file"],
        "Seed": str(record["seed"]),
        "Options": " ".join(_flags(program)),
        **{f"SHA-256 of {path}": digest for path, digest in record["files"].items()},
        "Random scheme": str(record["random_scheme"]),
        "Software": ", ".join(f"{name} {version}" for name, version in record["packages"].items()),
    }
    return definitions(rows) + folded("The spec", preformatted(document.text or to_yaml(document.data)))
