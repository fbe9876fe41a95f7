"""Runs a plugin file and collects its declarations."""

import hashlib
import linecache
import sys
import traceback
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType
from typing import Any

from simdag_cli.errors import Location, fault
from simdag_cli.plugins.declarations import MARK, Declaration
from simdag_cli.plugins.printing import printing_to_stderr

_PLUGINS_KEPT = 16


@dataclass(frozen=True)
class LoadedDeclaration(Declaration):
    """A declaration that knows its plugin. It pickles as that plugin's text, which is run again on arrival."""

    source: str = ""
    file: str = ""
    position: int = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.source, self.file, self.position)


def _unpickled(source: str, file: str, position: int) -> Declaration:
    return _loaded_once(source, file)[position]


@lru_cache(maxsize=_PLUGINS_KEPT)
def _loaded_once(source: str, file: str) -> list[Declaration]:
    """The functions of one plugin share its module, and a worker runs it once however many tasks it gets."""
    return load_plugin(source, file)


def load_plugin(source: str, file: str) -> list[Declaration]:
    """Runs a plugin, and returns what it declares."""
    module = load_module(source, file, "plugin")
    marks = (getattr(value, MARK, None) for value in list(vars(module).values()))
    distinct = {id(mark): mark for mark in marks if isinstance(mark, Declaration)}.values()
    return [
        LoadedDeclaration(**vars(mark), source=source, file=file, position=position)
        for position, mark in enumerate(distinct)
    ]


def load_module(source: str, file: str, kind: str) -> ModuleType:
    """Runs `source`, which need not be on disk, so that it can travel to a worker as text."""
    module = ModuleType(f"simdag_{kind}_" + hashlib.sha256(source.encode()).hexdigest()[:16])
    module.__file__ = file
    sys.modules[module.__name__] = module  # dataclasses look their module up
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    try:
        with printing_to_stderr():
            exec(compile(source, file, "exec"), vars(module))
    except SyntaxError as error:
        where = line_location(error.filename or file, error.lineno or 1)
        raise fault(f"the {kind} is not valid Python: {error.msg}", where) from error
    except (Exception, SystemExit) as error:
        raise fault(f"loading the {kind} raised {summary(error)}", last_line_in(file, error)) from error
    return module


def summary(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__


def last_line_in(file: str, error: BaseException, otherwise: int = 1) -> Location:
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file]
    return line_location(file, lines[-1] if lines else otherwise)


def line_location(file: str, line: int) -> Location:
    text = linecache.getline(file, line).rstrip()
    return Location(file, line, len(text) - len(text.lstrip()) + 1, len(text.strip()), text)
