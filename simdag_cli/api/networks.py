"""The method of a model that gives its networks."""

from typing import TYPE_CHECKING, Any

from simdag_cli.compiler.program import Program, with_overrides
from simdag_cli.output.frames import to_frame
from simdag_cli.study.options import overrides_of

if TYPE_CHECKING:
    import pandas as pd


class Networks:
    _program: Program

    def network_edges(
        self,
        *,
        n: Any = None,
        max_t: Any = None,
        seed: int | None = None,
        replicate: int = 1,
        network: str | None = None,
    ) -> "pd.DataFrame":
        """The edges that a run with this seed and replicate uses, by `.id`: those of one network, or of all."""
        from simdag_cli.study.edges import edge_table

        return to_frame(edge_table(with_overrides(self._program, overrides_of(n, max_t)), seed, replicate, network))
