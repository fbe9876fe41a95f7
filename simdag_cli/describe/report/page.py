"""Puts the report together. It holds no script and refers to no other file."""

import base64
import html
import shlex
from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from simdag_cli.compiler.plan import Plan
from simdag_cli.compiler.program import Program
from simdag_cli.describe.checks.incidence import percent
from simdag_cli.describe.checks.spec_checks import warnings_of
from simdag_cli.describe.equations.notation import Html
from simdag_cli.describe.equations.sections import sections_of
from simdag_cli.describe.graph.drawing import render
from simdag_cli.describe.graph.formats import to_edges_csv
from simdag_cli.describe.graph.model import printable
from simdag_cli.describe.graph.structure import graph_of
from simdag_cli.describe.report.charts import escape, figure
from simdag_cli.describe.report.events import event_card, is_survival, survival_card
from simdag_cli.describe.report.observations import Observations, observe
from simdag_cli.describe.report.timelines import timelines
from simdag_cli.describe.report.variables import baseline_card, note, td_card
from simdag_cli.errors import Diagnostic, SimdagError, SpecError
from simdag_cli.spec.writing import to_yaml
from simdag_cli.study.job import provenance_of
from simdag_cli.study.options import as_written

_MOST_NODES = 200
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_page(program: Program, seed: int) -> tuple[str, list[Diagnostic]]:
    """The page, and the warnings on it."""
    plan, record = program.plan, provenance_of(program, seed)
    baseline, td = list(plan.nodes[:_MOST_NODES]), list(plan.td_nodes[:_MOST_NODES])
    seen = observe(program, seed, baseline, td)
    warnings = [*warnings_of(program), *seen.warnings]
    nodes = {node.name: node for node in baseline}
    # Extreme values may overflow a sum of squares, which then shows as Inf.
    with np.errstate(all="ignore"):
        fixed = [one for one in plan.baseline_variables.values() if one.name in seen.values][: 2 * _MOST_NODES]
        events = [survival_card(node, seen) for node in baseline if is_survival(node)]
        events += [event_card(node, program, seen) for node in td if node.spec.is_event]
        sections = {
            "Warnings": "".join(_preformatted(str(warning), "warning") for warning in warnings),
            "DAG": _picture(plan),
            "Equations": f'<table class="equations">{"".join(_equations(plan))}</table>',
            "Baseline variables": _cards(
                (baseline_card(one, nodes.get(one.node), seen, one.name in plan.start_sources) for one in fixed),
                len(plan.baseline_variables) - len(fixed),
            ),
            "Variables over time": _cards(
                (td_card(one, node, seen) for node in td if not node.spec.is_event for one in node.variables),
                len(plan.td_nodes) - len(td),
            ),
            "Events": _cards(events),
            "Timelines": timelines(plan, seen) if td else "",
            "Provenance": _provenance(record, program),
        }
    shown = {title: body for title, body in sections.items() if body}
    title = escape(plan.source.spec.description or record["spec_file"])
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>",
        f"<style>\n{files(__package__).joinpath('style.css').read_text(encoding='utf-8')}</style>",
        f"<h1>{title}</h1>",
        *map(note, _overview(program, seen, seed, warnings)),
        "<nav>" + " ".join(f'<a href="#{name.split()[0].lower()}">{name}</a>' for name in shown) + "</nav>",
        *(f'<h2 id="{name.split()[0].lower()}">{name}</h2>\n{body}' for name, body in shown.items()),
    ]
    return "\n".join([*lines, "</html>\n"]), warnings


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


def _preformatted(text: str, style: str = "") -> str:
    return f'<pre class="{style}">{html.escape(printable(text))}</pre>'


def _folded(title: str, text: str) -> str:
    return f"<details><summary>{title}</summary>{_preformatted(text)}</details>"


def _cards(cards: Iterable[str], left_out: int = 0) -> str:
    body = "\n".join(cards)
    return (body and f'<div class="cards">{body}</div>') + note(f"{left_out:,} more are not shown." * bool(left_out))


def _picture(plan: Plan) -> str:
    graph = graph_of(plan)
    edges = _folded("The edges as a table", to_edges_csv(graph))
    try:
        picture = base64.b64encode(render(graph, "svg")).decode()
    except SimdagError as error:
        reason = error.diagnostics[0].message if isinstance(error, SpecError) else str(error)
        return note(f"There is no picture: {reason}.") + edges.replace(
            "<details>", "<details open>" if len(graph.edges) < 50 else "<details>", 1
        )
    return f'<img alt="The DAG" src="data:image/svg+xml;base64,{picture}">{edges}'


def _equations(plan: Plan) -> Iterator[str]:
    notation = Html()
    for section in sections_of(plan, notation):
        yield f'<tr><th colspan="2">{escape(section.title)}</th></tr>'
        for entry in section.entries:
            for index, line in enumerate(entry.lines):
                condition = (
                    "&emsp;otherwise" if line.condition is None else line.condition and f"&emsp;if {line.condition}"
                )
                remark = "; ".join(filter(None, [entry.caption * (not index), line.note]))
                right = notation.sign(line.relation) + line.right + condition
                yield f'<tr><td>{line.left}</td><td>{right} <span class="note">{escape(remark)}</span></td></tr>\n'
        if section.footnote:
            yield f'<tr><td></td><td><span class="note">{escape(section.footnote)}</span></td></tr>'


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
    table = "".join(f"<tr><th>{escape(key)}</th><td>{escape(value)}</td></tr>" for key, value in rows.items())
    return f"<table>{table}</table>" + _folded("The spec", document.text or to_yaml(document.data))
