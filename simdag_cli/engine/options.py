"""The options that say how a plan is carried out. They travel as one object, from the keywords to the engine.

To add one, give it a field and its `CHOICES` here, a flag in cli/run.py and a keyword in api/model.py, and
read it from `Request.engine`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from simdag_cli.errors import Diagnostic, Location

CHOICES: dict[str, tuple[str, ...]] = {"engine": ("auto", "step", "numpy", "native"), "quantiles": ("table", "exact")}
# An option that bears on the data is listed here, and provenance then records it. Its value here is the one that
# datasets were made with before it was recorded, so that they are replayed and resumed with that.
RECORDED: dict[str, str] = {"quantiles": "exact"}


class EngineOptions(NamedTuple):
    """How to simulate. Each field is a keyword of a run, and has its default."""

    engine: str = "auto"
    quantiles: str = "table"

    @property
    def stepwise(self) -> bool:
        """Whether every short cut is ruled out."""
        return self.engine == "step"

    def updated(self, keywords: Mapping[str, Any], faults: list[Diagnostic]) -> "EngineOptions":
        """These options, with those that are among a run's keywords. A bad value is added to `faults`."""
        valid = {}
        for name, choices in CHOICES.items():
            if (value := keywords.get(name)) in choices:
                valid[name] = value
            elif value is not None:
                expected = ", ".join(f"`{choice}`" for choice in choices[:-1]) + f" or `{choices[-1]}`"
                faults.append(Diagnostic(f"expected {expected}, not `{value}`", Location(f"--{name}")))
        return self._replace(**valid)

    def keywords(self) -> dict[str, str]:
        """The keywords that ask for these options. Defaults are left out."""
        return {name: value for name, value in self._asdict().items() if value != self._field_defaults[name]}

    def recorded(self) -> dict[str, str]:
        """The options that bear on the data, as provenance holds them."""
        return {name: getattr(self, name) for name in RECORDED}


DEFAULT_ENGINE = EngineOptions()
