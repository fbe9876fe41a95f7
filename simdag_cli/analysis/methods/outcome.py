"""What came of applying a method to one dataset, read from whatever the method returned."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simdag_cli.errors import listing, shortened

NUMBERS = ("estimate", "se", "df", "lower", "upper", "p")
_LONGEST_MESSAGE = 500
_MOST_WARNINGS = 5


class Estimate(NamedTuple):
    """One row that a method returned. `estimand` is None where the method named none."""

    estimand: str | None
    numbers: dict[str, float]
    error: str | None = None


class Outcome(NamedTuple):
    """The rows of one call, and its warnings in one text. A call that failed has one row, with the error."""

    estimates: list[Estimate]
    warning: str | None = None


class _NoResult(ValueError):
    """The method returned something that is no result."""


def failure(message: str, warnings: Iterable[str] = ()) -> Outcome:
    return Outcome([Estimate(None, {}, _one_line(message) or "an error without a message")], _joined(warnings))


def outcome_of(returned: Any, warnings: Iterable[str] = ()) -> Outcome:
    """Reads a number, a mapping or a table. Anything else is a failure that says what was expected."""
    try:
        estimates = [_estimate(row) for row in _rows(returned)]
        _check_estimands(estimates)
    except _NoResult as problem:
        return failure(str(problem), warnings)
    return Outcome(estimates, _joined(warnings))


def _one_line(message: str) -> str:
    storable = message.encode(errors="replace").decode()
    return shortened(" ".join(storable.split()), _LONGEST_MESSAGE)


def _joined(warnings: Iterable[str]) -> str | None:
    distinct = list(dict.fromkeys(map(_one_line, warnings)))
    return "; ".join(distinct[:_MOST_WARNINGS]) or None


def _rows(returned: Any) -> list[Mapping[Any, Any]]:
    if isinstance(returned, Mapping):
        return _rows_of_mapping(returned)
    if isinstance(returned, pd.DataFrame):
        table = returned.reset_index() if returned.index.name == "estimand" else returned
        return list(table.to_dict("records"))
    if isinstance(returned, pd.Series):
        return [returned.to_dict()]
    if hasattr(returned, "_asdict"):
        return [returned._asdict()]
    if isinstance(returned, Real) and not isinstance(returned, bool):
        return [{"estimate": returned}]
    if isinstance(returned, list) and all(isinstance(row, Mapping) for row in returned):
        return returned
    what = "nothing" if returned is None else f"a value of type {type(returned).__name__}"
    raise _NoResult(f"the method returned {what}; return named numbers, such as `estimate` and `se`, or a table")


def _rows_of_mapping(returned: Mapping[Any, Any]) -> list[Mapping[Any, Any]]:
    """The rows in a mapping that a method returned.

    A mapping is one row, unless it lists several estimands. Then its lists are the columns of a
    table.
    """
    count = _length(returned.get("estimand"))
    if count == 1:
        return [returned]
    columns = {name: list(value) if _length(value) == count else [value] * count for name, value in returned.items()}
    return [{name: column[row] for name, column in columns.items()} for row in range(count)]


def _length(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.size
    return len(value) if isinstance(value, list | tuple | pd.Series | pd.Index) else 1


def _single(value: Any) -> Any:
    """The one item of a list or array that has only one, and any other value as it is."""
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index) and _length(value) == 1:
        return value.item() if isinstance(value, np.ndarray) else next(iter(value))
    return value


def _estimate(row: Mapping[Any, Any]) -> Estimate:
    if "estimate" not in row:
        raise _NoResult(f"the method returned no `estimate`, only {listing(row) or 'an empty result'}")
    numbers = {}
    for name, written in row.items():
        value = written if isinstance(written, float) else _single(written)
        if isinstance(value, float | Real | np.bool_):
            if name != "estimand":
                numbers[str(name)] = float(value)
        elif name in NUMBERS and value is not None and value is not pd.NA:
            what = f"{_length(value)} values" if _length(value) != 1 else f"`{shortened(str(value), 40)}`"
            raise _NoResult(f"`{name}` must be one number, not {what}")
    estimand = _single(row.get("estimand"))
    name = None if estimand is None else str(estimand)
    if problem := _problem_with(numbers):
        return Estimate(name, {}, problem)
    return Estimate(name, numbers)


def _problem_with(numbers: Mapping[str, float]) -> str | None:
    estimate, se, df, lower, upper, p = (numbers.get(name, math.nan) for name in NUMBERS)
    if not math.isfinite(estimate):
        return f"the estimate is {'NA' if math.isnan(estimate) else 'infinite'}"
    if se < 0 or se == math.inf:
        return f"`se` is {se:g}"
    if df <= 0:
        return f"`df` is {df:g}"
    if p < 0 or p > 1:
        return f"`p` is {p:g}, which is no probability"
    if lower > upper:
        return f"`lower` ({lower:g}) is above `upper` ({upper:g})"
    return None


def _check_estimands(estimates: list[Estimate]) -> None:
    if not estimates:
        raise _NoResult("the method returned a table with no rows")
    names = [estimate.estimand for estimate in estimates]
    if len(names) > 1 and (None in names or len(set(names)) < len(names)):
        raise _NoResult(f"the method returned {len(names)} rows, so each needs an `estimand` of its own")
