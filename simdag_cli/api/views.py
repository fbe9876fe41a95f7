"""The work of the methods that describe a model: its equations, graph, picture and report.

Each imports its own parts, since a command needs only one of them.
"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simdag_cli.api.caller_warnings import warn
from simdag_cli.api.keywords import Number
from simdag_cli.compiler.plan import Plan
from simdag_cli.compiler.program import Program, compile_program
from simdag_cli.describe.files import format_of, save
from simdag_cli.describe.graph.formats import adjacency_matrix, edge_list
from simdag_cli.describe.graph.structure import graph_of
from simdag_cli.errors import Location, fault, listing
from simdag_cli.study.one_scenario import in_one_scenario
from simdag_cli.study.options import choose_seed, expression

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PEOPLE_IN_A_REPORT = 1000


def equations(plan: Plan, format: str) -> str:
    from simdag_cli.describe.equations.formats import WRITERS

    if format not in WRITERS:
        raise fault(f"unknown format `{format}`", Location("--format"), f"the formats are {listing(WRITERS)}")
    return WRITERS[format](plan)


def matrix(plan: Plan) -> "pd.DataFrame":
    import pandas as pd

    names, rows = adjacency_matrix(graph_of(plan))
    return pd.DataFrame(rows, index=names, columns=names)


def edges(plan: Plan) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(edge_list(graph_of(plan)), columns=["from", "to", "lag"]).astype({"lag": "int64"})


def plot(plan: Plan, out: Path | None, unroll: int | None, title: str) -> "Figure | None":
    """Writes the picture to `out`, or without that returns it."""
    from simdag_cli.describe.graph.drawing import PICTURE_FORMATS, figure_of, render

    if out is None:
        return figure_of(graph_of(plan, unroll), title=title)
    format: Any = format_of(out, PICTURE_FORMATS)
    save(render(graph_of(plan, unroll), format, title=title), out, plan)
    return None


def write_report(
    model: Program, out: Path, n: Number | None, max_t: Number | None, seed: int | None, scenario: str | None
) -> int:
    """Writes the page, and returns the seed of the replicate that it describes."""
    from simdag_cli.describe.report.page import report_page

    format_of(out, ("html", "htm"))
    source = model.plan.source
    changes, overrides, salt = in_one_scenario(source, scenario, model.plan.changes, n, max_t)
    if overrides.n is None and not model.n:
        overrides = replace(overrides, n=expression(_PEOPLE_IN_A_REPORT, "n"))
    program = compile_program(source, changes, overrides)
    seed = choose_seed(source, seed).value
    page, found = report_page(program, seed, salt)
    save(page.encode(), out, program.plan)
    warn(found)
    return seed
