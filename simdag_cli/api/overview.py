"""How a `Model` shows itself: in a few lines of text, and with its DAG and equations in a notebook."""

from collections.abc import Iterable, Mapping

from simdag_cli.api.contents import param_values
from simdag_cli.api.display import for_notebook
from simdag_cli.compiler.plan import Plan
from simdag_cli.compiler.scenarios import select_scenarios
from simdag_cli.describe.equations.notation import one_line
from simdag_cli.describe.report.charts import escape
from simdag_cli.describe.report.markup import note, preformatted
from simdag_cli.describe.report.model_views import dag_picture, equations_table, scenarios_table
from simdag_cli.describe.text_tables import TERMINAL_WIDTH, wrapped_lines
from simdag_cli.errors import shortened
from simdag_cli.study.options import as_written

_MOST_LISTED = 20
_LONGEST_VALUE = 40
_MOST_NODES_DRAWN = 100  # a larger DAG takes too long to draw, for something that nobody asked for
_LONGEST_EQUATIONS = 60_000  # letters of HTML, which are a few hundred lines
_INDENT = "  "


def model_text(plan: Plan) -> str:
    """A few lines: where the model is from, its nodes and params, and what has been done to it."""
    changes, spec = as_written(plan.changes), plan.source.spec
    scenarios = select_scenarios(plan.source, (), everything=spec.scenarios is not None)
    parts = {
        "data": _some(variable.name for variable in plan.data_variables),
        "nodes": _some(node.name for node in plan.nodes),
        "time-varying nodes": _some(node.name for node in plan.td_nodes),
        "params": _assignments(param_values(plan)),
        "do": _assignments(changes.get("do", {})),
        "scenarios": f"{len(scenarios):,}" if scenarios else "",
    }
    lines = [shortened(f"Model: {_title(plan)}", TERMINAL_WIDTH) if _title(plan) else "Model"]
    for name, text in parts.items():
        wrapped = wrapped_lines(one_line(f"{name}: {text}"), TERMINAL_WIDTH - 2 * len(_INDENT)) if text else []
        lines += [_INDENT * (2 if index else 1) + line for index, line in enumerate(wrapped)]
    return "\n".join(lines)


def model_html(plan: Plan) -> str:
    """The DAG, the equations and the scenarios. What is too large gives way to a note."""
    if len(plan.nodes) + len(plan.td_nodes) + len(plan.data_variables) <= _MOST_NODES_DRAWN:
        opening = f"<p><b>{escape(_title(plan) or 'Model')}</b></p>{dag_picture(plan)}"
    else:
        opening = preformatted(model_text(plan)) + note("The DAG is too large to show here; see plot() and edges().")
    equations = equations_table(plan)
    if len(equations) > _LONGEST_EQUATIONS:
        equations = note("The equations are too long to show here; see equations().")
    return for_notebook(opening + equations + scenarios_table(plan))


def _title(plan: Plan) -> str:
    document = plan.source.document
    return one_line(plan.source.spec.description or (document.file if document.text else ""))


def _assignments(values: Mapping[str, object]) -> str:
    return _some(f"{name}={shortened(repr(value), _LONGEST_VALUE)}" for name, value in values.items())


def _some(words: Iterable[str]) -> str:
    listed = list(words)
    more = f" and {len(listed) - _MOST_LISTED:,} more" if len(listed) > _MOST_LISTED else ""
    return ", ".join(listed[:_MOST_LISTED]) + more
