"""The types of `Model`'s keywords, and how they are passed on."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, ParamSpec, TypedDict, TypeVar

from simdag_cli.compiler.program import raise_errors
from simdag_cli.study.planning import unknown_options

FilePath = str | PathLike[str]
Number = float | str  # text is an expression of params
Numbers = Number | Iterable[Number]
Names = str | Iterable[str]
Settings = Mapping[str, Any]
Arm = str | Sequence[str] | Settings
Methods = str | Callable[..., Any] | Sequence[str | Callable[..., Any]] | Mapping[str, Callable[..., Any]]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class CalibrateKeywords(TypedDict, total=False):
    """The keywords of `calibrate` that have no bearing on whether it returns a list, for its overloads."""

    out: FilePath | None
    n: Number | None
    max_t: Number | None
    replicates: Number | None
    seed: int | None


class EffectKeywords(CalibrateKeywords, total=False):
    """Likewise for `effect`."""

    do: Arm | None
    vs: Arm | None
    where: str | None
    censoring: bool | None


class PowerKeywords(TypedDict, total=False):
    """Likewise for `power`."""

    power: float
    vary: str
    estimand: str | None
    precision: float
    min: float | None
    max: float | None
    n: Number | None
    max_t: Number | None
    seed: int | None
    set: Settings | None
    do: Settings | None
    intervention: str | None
    jobs: int | None
    scheduler: str | None


def run_options(arguments: Mapping[str, Any], *, without: Sequence[str] = ()) -> dict[str, Any]:
    """The options of a run among a method's `locals()`, which must be taken before it has any others."""
    return {name: value for name, value in arguments.items() if name != "self" and name not in without}


def param_as_written(value: Any) -> Any:
    """A param's value as a spec has it. A list, a tuple or an array becomes `c(…)`."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return value
    return f"c({', '.join(repr(str(item)) if isinstance(item, str) else str(item) for item in value)})"


def hinting_at_keywords(method: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Makes a method refuse an unknown keyword with a `SpecError` that has a hint, and not with a `TypeError`."""
    known = inspect.signature(method).parameters

    @functools.wraps(method)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        raise_errors(unknown_options(name for name in keywords if name not in known))
        return method(*arguments, **keywords)

    return checked
