"""Loads a method's function from a Python file."""

import inspect
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from simdag_cli.analysis.methods.code_files import CodeFile
from simdag_cli.errors import Location, fault, suggest
from simdag_cli.plugins.loading import load_module

# The hash of each helper when it was imported, by its path. Python would go on using a module whose file has changed.
_imported_helpers: dict[Path, str] = {}


def load_python(code: CodeFile, root: Path) -> ModuleType:
    """Runs the file, which can import the modules beside it. `root` is the spec's folder. Raises `SpecError`."""
    folder = str(code.path.parent)
    if len(code.hashes) > 1:
        _forget_changed_helpers({(root / name).resolve(): sha256 for name, sha256 in code.hashes.items()})
        sys.path[:] = [folder, *(entry for entry in sys.path if entry != folder)]
    # Cached bytecode is told from its source by size and second, so it can outlive a quick edit of a helper.
    setting, sys.dont_write_bytecode = sys.dont_write_bytecode, sys.dont_write_bytecode or len(code.hashes) > 1
    try:
        return load_module(code.text, str(code.path), "method")
    finally:
        sys.dont_write_bytecode = setting


def _forget_changed_helpers(hashes: Mapping[Path, str]) -> None:
    if all(_imported_helpers.get(path) == sha256 for path, sha256 in hashes.items()):
        return
    # Another folder's helper may have the name of one of these.
    stale = {*_imported_helpers, *hashes}
    names = {path.name for path in stale}
    for name, module in list(sys.modules.items()):
        file = Path(str(vars(module).get("__file__"))) if isinstance(module, ModuleType) else Path()
        if file.name in names and file.resolve() in stale and name != "__main__":
            del sys.modules[name]
    _imported_helpers.clear()
    _imported_helpers.update(hashes)


def function_in(module: ModuleType, name: str, args: Mapping[str, Any], where: Location) -> Callable[..., Any]:
    """The function of this name, which must take a dataset and these `args`. Raises `SpecError`."""
    function = getattr(module, name, None)
    if not callable(function):
        defined = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise fault(f"`{Path(str(module.__file__)).name}` defines no function `{name}`", where, suggest(name, defined))
    try:
        inspect.signature(function).bind(None, **args)
    except TypeError as error:
        raise fault(f"`{name}` cannot be called with a dataset and its `args`: {error}", where) from None
    except ValueError:
        pass  # it has no signature to check
    return function  # type: ignore[no-any-return]
