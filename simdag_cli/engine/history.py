"""What a block's people went through, as spells in which nothing that was asked for changes."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.compiler.plan import Variable
from simdag_cli.engine.options import DEFAULT_ENGINE, EngineOptions
from simdag_cli.expr.frame import Population, Read
from simdag_cli.expr.values import Floats, Rows, Value, pick
from simdag_cli.records import record


def current(variable: Variable) -> Read:
    """What must be recorded to know a td variable. The time since an onset follows from the onset."""
    if variable.role == "since":
        return onset_of(variable.node)
    return Read(variable.name, variable.node, "current", variable.role)


def onset_of(node: str) -> Read:
    return Read("", node, "current", "onset")


def free_of(node: str) -> Read:
    return Read("", node, "current", "free")


def blank_of(key: str) -> Read:
    return Read(key, "", "current")


@record
class Request:
    """What to record, and for how long.

    With `times`, values are needed only at those times and when follow-up ends; with `last_only`, only at its end.
    `until_first` names an event node after whose first onset nothing is needed.
    """

    max_t: float
    reads: tuple[Read, ...] = ()
    times: tuple[float, ...] | None = None
    last_only: bool = False
    until_first: str | None = None
    engine: EngineOptions = DEFAULT_ENGINE
    edges: bool = False


@record
class History:
    """Spells are sorted by person, then time; those of person i are `offsets[i]` to `offsets[i + 1]`.

    A spell lasts from its `start` to the next one's. `end` is each person's last followed step, or moment. With
    `last_only` there is one spell each. `edges` holds (network, step, sources, targets, weights), if asked for.
    """

    population: Population
    baseline: Mapping[str, Value]
    offsets: Rows
    start: Floats
    end: Floats
    values: Mapping[Read, NDArray[Any]]
    edges: list[tuple[Any, ...]] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.population.ids)

    def value(self, variable: Variable, spells: Rows | None, time: Value) -> Value:
        """A td variable at some times, each within one of these spells (None: all)."""
        value = pick(self.values[current(variable)], spells)
        return time - value if variable.role == "since" else value

    def spells_at(self, time: float) -> Rows:
        """Each person's spell at this time, or their last one."""
        return self.offsets[:-1] + np.add.reduceat(self.start <= time, self.offsets[:-1], dtype=np.intp) - 1
