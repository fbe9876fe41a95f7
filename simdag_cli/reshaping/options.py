"""The options of a reshaping, checked against each other."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from simdag_cli.errors import fault
from simdag_cli.option_names import names_flags, option

_START_STOP_ONLY = (
    "target_event",
    "event_duration",
    "keep_only_first",
    "remove_not_at_risk",
    "overlap",
    "origin",
    "fill_gaps",
    "end",
)
_NEEDS = {
    "event_duration": "target_event",
    "keep_only_first": "target_event",
    "remove_not_at_risk": "event_duration",
    "origin": "overlap",
}


@dataclass(frozen=True)
class ReshapeOptions:
    """The flags of `simdag reshape`."""

    shape: str
    id: Sequence[str] = (".id",)
    time: str = ".time"
    constant: Sequence[str] = ()
    varying: Sequence[str] = ()
    drop: Sequence[str] = ()
    target_event: str | None = None
    event_duration: float | None = None
    keep_only_first: bool = False
    remove_not_at_risk: bool = False
    overlap: bool = False
    origin: int = 1
    fill_gaps: bool = False
    end: str | None = None

    def __post_init__(self) -> None:
        if self.shape not in ("start-stop", "start_stop", "wide"):
            raise fault(f"{self.named('shape')} is start-stop or wide, not `{self.shape}`")
        if not self.id:
            raise fault(f"{self.named('id')} needs a column")
        if self.origin not in (0, 1):
            raise fault(f"{self.named('origin')} is 0 or 1, not `{self.origin}`")
        duration = self.event_duration
        if duration is not None and not (duration >= 1 and (math.isinf(duration) or duration % 1 == 0)):
            raise fault(f"{self.named('event_duration')} is a whole number from 1, or Inf, not `{duration:g}`")
        if duration is not None and self.end is not None:
            raise fault(f"{self.named('event_duration')} has no effect with {self.named('end')}")
        given = [name for name in _START_STOP_ONLY if getattr(self, name) != getattr(ReshapeOptions, name)]
        for name in given:
            if self.shape == "wide":
                raise fault(f"{self.named(name)} applies to the start-stop shape, not to wide")
            if name in _NEEDS and _NEEDS[name] not in given:
                raise fault(f"{self.named(name)} needs {self.named(_NEEDS[name])}")

    def named(self, keyword: str) -> str:
        """An option's name, as the user would write it."""
        return option(keyword)

    def written(self, keyword: str, value: str | int | bool = True) -> str:
        """An option with a value, as the user would write it."""
        return option(keyword, shlex.quote(value) if names_flags() and isinstance(value, str) else value)
