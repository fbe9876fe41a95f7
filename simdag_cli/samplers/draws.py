"""The records that each give one value a person. `backends/numpy/draws.py` evaluates them."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

from simdag_cli.expr.change_times import ChangeTimes
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, Rows
from simdag_cli.places import Place
from simdag_cli.records import record
from simdag_cli.samplers.noise import Noise, NormalScore
from simdag_cli.samplers.parameter import Parameter

LawClass: TypeAlias = Callable[..., Any]  # a class, never a function; see `samplers/laws`
Effect = Literal["eta", "phi", "eta + phi", "eta - phi"]


@record
class Quantile:
    """A law's quantile at some noise. The law is made from the values of `parameters`, in order.

    `checks` are evaluated only to test their range, as the rise between two cutpoints is. So is
    `if_na`, but only after a draw that came out NA. A `NormalScore` goes to the law's `from_standard`.
    """

    law: LawClass
    parameters: tuple[Parameter, ...]
    noise: Noise | NormalScore
    checks: tuple[Parameter, ...] = ()
    if_na: Parameter | None = None
    shapes: int = 0  # how many of the first parameters are shapes, for a law whose quantile is worth a table


@record
class Truncated:
    """A continuous draw, given that it lies above all of `lower` and below `upper`.

    Where there is no mass between them, the fault names `subject` and points at `place`.
    """

    whole: Quantile
    lower: tuple[Parameter, ...]
    upper: Parameter
    subject: str
    place: Place


@record
class TermValue:
    """The value of an expression, with no noise. An NA that comes from arithmetic draws a warning."""

    term: Term


@record
class LookUp:
    """The entry of a table at the position, from 0, that another draw gives. NA stays NA."""

    position: "Draw"
    table: NDArray[Any]


@record
class Thinned:
    """A count where a Bernoulli draw keeps it, and otherwise 0."""

    kept: "Draw"
    count: "Draw"


@record
class WithoutReplacement:
    """A position in a list for each person, none of them twice. `place` is that of the list."""

    weights: Floats
    stream: int
    node: str
    place: Place


@record
class StratumRatio:
    """The arms' relative sizes in the strata where `condition` holds (None: in all)."""

    condition: Term | None
    parts: tuple[Parameter, ...]


@record
class Allocation:
    """An arm from 0, balanced in a ratio within strata. The units are people, or clusters.

    Someone whose stratum or cluster is NA gets NA. With `block_sizes` the arms come in permuted blocks.
    `place` is where the ratios are written.
    """

    ratios: tuple[StratumRatio, ...]
    place: Place
    strata: tuple[Term, ...]
    cluster: Term | None
    block_sizes: Rows
    stream: int


@record
class Lifetime:
    """An event time from a baseline law that two predictors stretch, tilt or scale.

    `time`, `odds` and `hazard` say what the log of the factor on each is. The time exceeds `entry`.
    """

    baseline: LawClass
    parameters: tuple[Parameter, ...]
    eta: Parameter
    phi: Parameter | None
    entry: Parameter | None
    noise: Noise
    time: Effect | None = None
    odds: Effect | None = None
    hazard: Effect | None = None


@record
class IntegratedHazardTime:
    """An event time under a baseline hazard that is any expression of t, times exp(eta).

    `what` names the baseline in messages. A time after `end` is Inf.
    """

    baseline: ChangeTimes
    what: str
    eta: Parameter
    entry: Parameter | None
    end: Parameter | None
    noise: Noise


@record
class CumulativeHazardTime:
    """An event time under a cumulative baseline hazard that is any expression of t, times exp(eta).

    A time after `end` is Inf.
    """

    baseline: Parameter
    eta: Parameter
    entry: Parameter | None
    end: Parameter | None
    noise: Noise


@record
class RightTruncated:
    """An event time, given that it is at most `limit`. `whole` takes its uniform from a `SuppliedNoise`."""

    whole: "Draw"
    limit: Parameter
    noise: Noise


Draw: TypeAlias = (
    Quantile
    | Truncated
    | TermValue
    | Parameter
    | LookUp
    | Thinned
    | WithoutReplacement
    | Allocation
    | Lifetime
    | IntegratedHazardTime
    | CumulativeHazardTime
    | RightTruncated
)


def looked_up(position: Draw, table: NDArray[Any] | None) -> Draw:
    """The entry of a table at a drawn position; without a table, the position itself."""
    return position if table is None else LookUp(position, table)
