"""The options of a reshaping, checked against each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from simdag_cli.errors import fault

_START_STOP_ONLY = (
    "target_event",
    "event_duration",
    "keep_only_first",
    "remove_not_at_risk",
    "overlap",
    "origin",
    "fill_gaps",
)
_NEEDS = {
    "event_duration": "target_event",
    "keep_only_first": "target_event",
    "remove_not_at_risk": "event_duration",
    "origin": "overlap",
}


@dataclass(frozen=True)
class Options:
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

    def __post_init__(self) -> None:
        if self.shape not in ("start-stop", "start_stop", "wide"):
            raise fault(f"--shape is start-stop or wide, not `{self.shape}`")
        if not self.id:
            raise fault("--id needs a column")
        if self.origin not in (0, 1):
            raise fault(f"--origin is 0 or 1, not `{self.origin}`")
        duration = self.event_duration
        if duration is not None and not (duration >= 1 and (math.isinf(duration) or duration % 1 == 0)):
            raise fault(f"--event-duration is a whole number from 1, or Inf, not `{duration:g}`")
        given = [name for name in _START_STOP_ONLY if getattr(self, name) != getattr(Options, name)]
        for name in given:
            if self.shape == "wide":
                raise fault(f"{flag(name)} applies to the start-stop shape, not to wide")
            if name in _NEEDS and _NEEDS[name] not in given:
                raise fault(f"{flag(name)} needs {flag(_NEEDS[name])}")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
