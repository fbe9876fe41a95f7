"""A compiler for simulation studies. The names here, and `simdag_cli.plugins`, are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simdag_cli.errors import SimdagError, SimdagWarning, SpecError
from simdag_cli.version import __version__

if TYPE_CHECKING:
    from simdag_cli.api import Model, load
    from simdag_cli.api.performance import performance
    from simdag_cli.api.tools import fit, reshape

__all__ = ["Model", "SimdagError", "SimdagWarning", "SpecError", "__version__", "fit", "load", "performance", "reshape"]
_HOMES = {"fit": "api.tools", "reshape": "api.tools", "performance": "api.performance"}


def __getattr__(name: str) -> Any:
    # The compiler is imported on first use, so that `simdag --help` and shell completion start at once.
    if name not in __all__:
        raise AttributeError(f"module 'simdag_cli' has no attribute {name!r}")
    return getattr(import_module("simdag_cli." + _HOMES.get(name, "api")), name)
