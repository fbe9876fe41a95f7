"""A compiler for simulation studies: from a causal DAG to reproducible data, true effects and results.

Start with `load`, which gives a `Model`. The names here, and `simdag_cli.plugins`, are the whole public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simdag_cli.errors import SimdagError, SimdagWarning, SpecError
from simdag_cli.version import __version__

__all__ = [
    "Calibration",
    "Effect",
    "Model",
    "Power",
    "SimdagError",
    "SimdagWarning",
    "SpecError",
    "StudyResults",
    "__version__",
    "fit",
    "load",
    "performance",
    "reshape",
]

if TYPE_CHECKING:
    from simdag_cli.api.effects import Calibration, Effect
    from simdag_cli.api.model import Model, load
    from simdag_cli.api.performance import performance
    from simdag_cli.api.studies import Power, StudyResults
    from simdag_cli.api.tools import fit, reshape
else:
    # Each is imported on first use, so that `simdag --help` and shell completion start at once.
    # A type checker must not see `__getattr__`, or it would let any misspelt name pass.
    _HOMES = {
        "Calibration": "effects", "Effect": "effects", "Model": "model", "load": "model",
        "performance": "performance", "Power": "studies", "StudyResults": "studies", "fit": "tools", "reshape": "tools",
    }  # fmt: skip

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'simdag_cli' has no attribute {name!r}")
        return getattr(import_module(f"simdag_cli.api.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
