"""A causal diagram as other programs save it: names and arrows, with no distributions."""

from collections.abc import Callable
from dataclasses import dataclass, field

from simdag_cli.errors import Location


@dataclass(frozen=True)
class Arrow:
    """An arrow between two variables. A `bidirected` one stands for a common cause that the diagram does not name."""

    source: str
    target: str
    locate: Callable[[], Location]
    beta: float | None = None
    bidirected: bool = False


@dataclass
class Diagram:
    """Variables and their arrows.

    `roles` has every variable, with words such as `exposure` and `latent`. `variances` has the variance of a
    variable's own noise, where the diagram gives it.
    """

    file: str
    roles: dict[str, set[str]] = field(default_factory=dict)
    arrows: list[Arrow] = field(default_factory=list)
    variances: dict[str, float] = field(default_factory=dict)
