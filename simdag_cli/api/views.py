"""The methods of a model that describe it."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simdag_cli.api.common import seed_of, warn
from simdag_cli.compiler.program import Program, with_overrides
from simdag_cli.errors import Location, fault, listing
from simdag_cli.study.options import overrides_of

if TYPE_CHECKING:
    import pandas as pd

_PEOPLE_IN_A_REPORT = 1000


class Views:
    # Each method imports its own work, so that a plain run pays for none of it.
    _program: Program

    def equations(self, format: str = "text") -> str:
        """The structural equations, as `text`, `markdown` or `latex`."""
        from simdag_cli.describe.equations.formats import WRITERS

        if format not in WRITERS:
            raise fault(f"unknown format `{format}`", Location("--format"), f"the formats are {listing(WRITERS)}")
        return WRITERS[format](self._program.plan)

    def matrix(self) -> "pd.DataFrame":
        """The adjacency matrix: 1 where the column's node reads the row's, at any lag."""
        import pandas as pd

        from simdag_cli.describe.graph.formats import adjacency_matrix
        from simdag_cli.describe.graph.structure import graph_of

        names, rows = adjacency_matrix(graph_of(self._program.plan))
        return pd.DataFrame(rows, index=names, columns=names)

    def edges(self) -> "pd.DataFrame":
        """The arrows of the DAG, in the columns `from`, `to` and `lag`."""
        import pandas as pd

        from simdag_cli.describe.graph.formats import edge_list
        from simdag_cli.describe.graph.structure import graph_of

        arrows = edge_list(graph_of(self._program.plan))
        return pd.DataFrame(arrows, columns=["from", "to", "lag"]).astype({"lag": "int64"})

    def plot(self, out: str | PathLike[str], *, unroll: int | None = None, title: str = "") -> None:
        """Draw the DAG into an .svg, .png or .pdf file. `unroll` shows that many time slices."""
        from simdag_cli.describe.files import format_of, save
        from simdag_cli.describe.graph.drawing import PICTURE_FORMATS, render
        from simdag_cli.describe.graph.structure import graph_of

        plan = self._program.plan
        format: Any = format_of(Path(out), PICTURE_FORMATS)
        save(render(graph_of(plan, unroll), format, title=title), Path(out), plan)

    def report(self, out: str | PathLike[str], *, n: Any = None, max_t: Any = None, seed: int | None = None) -> int:
        """Simulate one replicate, and describe it and the model in an .html file. Returns the seed."""
        from simdag_cli.describe.files import format_of, save
        from simdag_cli.describe.report.page import report_page

        format_of(Path(out), ("html", "htm"))
        n = _PEOPLE_IN_A_REPORT if n is None and not self._program.n else n
        program = with_overrides(self._program, overrides_of(n, max_t))
        seed = seed_of(program, seed)
        page, found = report_page(program, seed)
        save(page.encode(), Path(out), program.plan)
        warn(found)
        return seed
