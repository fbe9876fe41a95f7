"""The methods of a study, in a form that can travel to workers. Nothing here runs the user's code."""

import hashlib
import os
import pickle
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from simdag_cli.analysis.methods.code_files import CodeFile, read_code
from simdag_cli.analysis.methods.function_pickling import pickled_by_value
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, Location, fault, listing, suggest
from simdag_cli.option_names import option, worded
from simdag_cli.spec.analysis import Analysis, FunctionMethod
from simdag_cli.spec.source import Source
from simdag_cli.study.planning import gathered

Function = Callable[..., Any]
Choice = str | Function | Sequence[str | Function] | Mapping[str, Function]


class SpecMethod(NamedTuple):
    """One of the spec's methods, whose keys are there under its `name`. A built-in model has no `code`."""

    name: str
    code: CodeFile | None = None


class GivenFunction:
    """A method that was passed to `Model.study` as a function.

    `version` changes with its code and with the values that it reads. `obstacle` says why it cannot go to a worker.
    """

    def __init__(self, name: str, function: Function) -> None:
        self.name, self.function, self.obstacle = name, function, ""
        try:
            self._pickled = pickled_by_value(function)
        except Exception as error:  # each class chooses its own error
            self._pickled, self.obstacle = os.urandom(16), str(error)
        self.version = hashlib.sha256(self._pickled).hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_function, (self.name, self._pickled)


Method = SpecMethod | GivenFunction


def _unpickled_function(name: str, pickled: bytes) -> GivenFunction:
    return GivenFunction(name, pickle.loads(pickled))


def analysis_of(source: Source) -> Analysis:
    """The spec's section, or an empty one."""
    return source.spec.analysis or Analysis.model_construct()


def spec_methods(source: Source, found: list[Diagnostic]) -> dict[str, Method]:
    """All methods of a spec, with their files read. One with a fault is reported and left out."""
    methods: dict[str, Method] = {}
    for name, spec in analysis_of(source).methods.items():
        if not spec.broken:
            with gathered(found):
                methods[name] = SpecMethod(name, _code_of(spec, source) if isinstance(spec, FunctionMethod) else None)
    return methods


def _code_of(spec: FunctionMethod, source: Source) -> CodeFile:
    (file, function), where = spec.file_and_function, spec.place_of(spec.language).location()
    if not file or not function:
        example = "methods.py:estimate" if spec.language == "python" else "methods.R:estimate"
        raise fault(f"expected a file and a function in it, such as `{example}`", where)
    code = read_code(source, file, spec.language, where)
    # Only running the file tells for sure, and a helper may define the function.
    if function not in code.text and len(code.hashes) == 1 and "import *" not in code.text:
        raise fault(
            f"`{file}` defines no function `{function}`", where, suggest(function, re.findall(r"[\w.]+", code.text))
        )
    return code


def chosen_methods(
    source: Source, known: Mapping[str, Method], choice: Choice | None, where: Location
) -> dict[str, Method]:
    """The methods that were asked for by name or given as functions; by default, all `known`. Raises `SpecError`."""
    if choice is None:
        if not known:
            hint = "add some, such as `analysis: {methods: {crude: {model: gaussian, formula: Y ~ A, term: A}}}`"
            raise fault("the spec has no methods to apply", Location(source.document.file), hint)
        return dict(known)
    chosen: dict[str, Method] = {}
    found: list[Diagnostic] = []
    for name, item in _named(choice):
        if callable(item) and (name in known or name in chosen):
            hint = "give each a name of its own, in a dict of names and functions"
            found.append(Diagnostic(f"two methods are called `{name}`", where, hint))
        elif callable(item):
            chosen[name] = GivenFunction(name, item)
        elif item != name:
            found.append(Diagnostic(f"expected a function or a method's name, not `{item}`", where))
        elif name in known:
            chosen[name] = known[name]
        else:
            hint = suggest(name, known) or (f"the methods are {listing(known)}" if known else "the spec has none")
            found.append(Diagnostic(f"unknown method `{name}`", where, hint))
    raise_errors(found)
    if not chosen:
        raise fault("this cannot be empty", where)
    return chosen


def _named(choice: Choice) -> list[tuple[str, Any]]:
    if isinstance(choice, Mapping):
        return [(str(name), item) for name, item in choice.items()]
    items = choice if isinstance(choice, Iterable) and not isinstance(choice, str) else [choice]
    return [(_name_of(item), item) for item in items]


def _name_of(item: Any) -> str:
    with suppress(AttributeError):
        return str(getattr(item, "func", item).__name__)
    return type(item).__name__ if callable(item) else str(item)


def refuse_untrusted(source: Source, methods: Iterable[Method]) -> None:
    """Raises `SpecError` if one of these methods is code from a file, and the user has not allowed that."""
    for method in methods:
        if isinstance(method, SpecMethod) and method.code and not source.allows_plugins:
            spec = analysis_of(source).methods[method.name]
            message = f"the method `{method.name}` runs the code in `{spec.file_and_function[0]}`"
            hint = "if you trust it, pass " + option("allow_plugins", True) + worded(command="", python=" to `load`")
            raise fault(message, spec.place_of(spec.language).location(), hint)
