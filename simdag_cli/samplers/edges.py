"""Where a network's edges come from. `backends/numpy/networks.py` draws them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeAlias

from simdag_cli.expr.frame import Frame
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.records import record

Edges: TypeAlias = tuple[Any, Any, Any]  # sources and targets, counted from 0, and weights or None


@record
class RandomEdges:
    """A random graph. `model` is the network's `type`, and `parameters` are those of its keys that were given."""

    model: str
    parameters: Mapping[str, float]
    stream: int


@record
class ListedEdges:
    """The rows of a table, with the columns of their two `ends` and perhaps of their `weight`."""

    network: str
    table: Table
    ends: tuple[str, ...]
    weight: str | None


class PluginEdges(ABC):
    """Edges from the user's own function, which no back end can see into."""

    @abstractmethod
    def edges(self, frame: Frame, previous: Edges | None) -> Edges:
        """Calls the function. `previous` are the edges of the step before, in a dynamic network."""


EdgeSource: TypeAlias = RandomEdges | ListedEdges | PluginEdges


def names_nobody(ids: Any, n: int) -> Any:
    """Which of these numbers are not the `.id` of one of n people."""
    return ~((ids >= 1) & (ids <= n) & (ids % 1 == 0))
