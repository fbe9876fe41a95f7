"""What the engine's clocks need to know of an event node, and the union of all that a node can be."""

from typing import TypeAlias

from simdag_cli.expr.term import Term
from simdag_cli.expr.types import BOOLEAN, ValueType
from simdag_cli.numerics.hazards.baselines import BaselineHazard
from simdag_cli.records import record
from simdag_cli.samplers.parameter import Parameter
from simdag_cli.samplers.sampler import Sampler

# The budgets and hazards of trials are integers, of which so many make a hazard of 1.
HAZARD_UNIT = 2.0**56


@record
class Timing:
    """How long each kind of event lasts, and how long after its onset the next may come."""

    durations: tuple[Parameter, ...]
    immunity: Parameter


@record
class Trials:
    """A trial at each step. `total` is the chance of any event, and `kinds` that of each, if there are several."""

    state_type: ValueType
    total: Parameter
    kinds: tuple[Parameter, ...]
    timing: Timing
    budget_stream: int
    kind_stream: int = 0
    checks: tuple[Parameter, ...] = ()  # parts of `total` that have ranges of their own


@record
class Intensity:
    """An event in continuous time, whose `rate` equals `scale` times a baseline hazard with a `shape`.

    While scale and shape hold still, the next onset has a closed form; otherwise the rate is integrated.
    """

    rate: Parameter
    scale: Parameter
    baseline: type[BaselineHazard]
    shape: Parameter | None
    timing: Timing
    budget_stream: int
    state_type: ValueType = BOOLEAN
    wait: Sampler | None = None  # of a renewal process, which has no rate: the time at risk until each onset


@record
class NaturalState:
    """The trials of an event node, whose outcome an intervention on it reads under `name`."""

    name: str
    trials: Trials


@record
class ForcedState:
    """An event node whose state an intervention sets. `term` is that state, unless it needs a draw."""

    state_type: ValueType
    state: Sampler
    term: Term | None
    natural: NaturalState | None = None


EventProcess: TypeAlias = Trials | Intensity | ForcedState
Process: TypeAlias = Sampler | EventProcess
