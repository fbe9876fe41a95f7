"""A model's DAG, equations and scenarios as parts of an HTML page."""

import base64
from collections.abc import Iterator

from simdag_cli.compiler.plan import Plan
from simdag_cli.compiler.scenarios import select_scenarios, setting_text
from simdag_cli.describe.equations.notation import Html
from simdag_cli.describe.equations.sections import sections_of
from simdag_cli.describe.graph.drawing import render
from simdag_cli.describe.graph.formats import to_edges_csv
from simdag_cli.describe.graph.structure import graph_of
from simdag_cli.describe.report.charts import escape
from simdag_cli.describe.report.markup import folded, note, preformatted
from simdag_cli.describe.text_tables import TextTable, for_html
from simdag_cli.errors import SimdagError, SpecError

_EDGES = "The edges as a table"
_FEW_EDGES = 50
_FEW_SCENARIOS = 12
_MOST_SCENARIOS = 500


def dag_picture(plan: Plan) -> str:
    """The DAG as an image with its edges folded below it, or just the edges if it cannot be drawn."""
    graph = graph_of(plan)
    edges = preformatted(to_edges_csv(graph))
    try:
        picture = base64.b64encode(render(graph, "svg")).decode()
    except SimdagError as error:
        reason = error.diagnostics[0].message if isinstance(error, SpecError) else str(error)
        return note(f"There is no picture: {reason}.") + folded(_EDGES, edges, is_open=len(graph.edges) < _FEW_EDGES)
    return f'<img alt="The DAG" src="data:image/svg+xml;base64,{picture}">' + folded(_EDGES, edges)


def scenarios_table(plan: Plan) -> str:
    """A row for each of the spec's scenarios, with all that it sets. Empty if there are none."""
    if plan.source.spec.scenarios is None:
        return ""
    scenarios, keys = select_scenarios(plan.source, [], everything=True), plan.source.spec.scenarios.keys_set
    rows = [
        [one.name, *(setting_text(one.written[key]) if key in one.written else "" for key in keys)]
        for one in scenarios[:_MOST_SCENARIOS]
    ]
    remarks = ["A blank cell keeps the spec's value."] if any("" in row for row in rows) else []
    remarks += [f"{len(scenarios) - len(rows):,} more are not shown."] if len(scenarios) > len(rows) else []
    body = for_html(TextTable(["scenario", *keys], rows)) + note(" ".join(remarks))
    return folded(f"{len(scenarios):,} scenario{'s' * (len(scenarios) > 1)}", body, is_open=len(rows) <= _FEW_SCENARIOS)


def equations_table(plan: Plan) -> str:
    """The structural equations, with their left sides aligned."""
    return f'<table class="equations">{"".join(_equation_rows(plan))}</table>'


def _equation_rows(plan: Plan) -> Iterator[str]:
    notation = Html()
    for section in sections_of(plan, notation, with_scenarios=False):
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
