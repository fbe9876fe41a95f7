"""Calls a user's function: values go in as plain arrays, and what comes back is checked."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Location, RunFault, listing
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.types import ValueType
from simdag_cli.expr.values import Value, has_na, level_text, spread
from simdag_cli.plugins.declarations import Declaration
from simdag_cli.plugins.loading import last_line_in, line_location, summary
from simdag_cli.plugins.printing import printing_to_stderr


def to_array(value: Value, value_type: ValueType, size: int) -> NDArray[Any]:
    """A copy that the plugin may change. Labels are text, with None for NA; other values with NA are floats."""
    values = spread(value, size)
    if value_type.kind == "label":
        codes: NDArray[np.intp] = np.nan_to_num(values, nan=len(value_type.levels)).astype(np.intp)
        return np.array([*value_type.levels, None], object)[codes]
    dtypes: dict[str, Any] = {"boolean": np.bool_, "integer": np.int64}
    return values.astype(np.float64 if has_na(values) else dtypes.get(value_type.kind, np.float64))


def signature_fault(declaration: Declaration, count: int, keywords: Any) -> str:
    """Why the function cannot be called with these arguments, if it cannot."""
    try:
        inspect.signature(declaration.call).bind(*range(count), **dict.fromkeys(keywords))
    except TypeError as error:
        return f"`{declaration.name}` cannot be called like this: {error}"
    return ""


@dataclass(frozen=True)
class PluginCall:
    """A use of a plugin's function by `user`, such as "node `X`"."""

    declaration: Declaration
    user: str

    def __call__(self, frame: Frame, /, *args: Any, **keywords: Any) -> Any:
        try:
            with printing_to_stderr():
                return self.declaration.call(*args, **keywords)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            start = self._definition()
            raise self.fault(frame, f"raised {summary(error)}", last_line_in(start.file, error, start.line)) from error

    def _definition(self) -> Location:
        code = getattr(inspect.unwrap(self.declaration.call), "__code__", None)
        return line_location(code.co_filename, code.co_firstlineno) if code else Location(self.declaration.name)

    def fault(self, frame: Frame, problem: str, location: Location | None = None, hint: str = "") -> RunFault:
        message = f"`{self.declaration.name}`, called by {self.user} {frame.when(0)}, {problem}"
        return frame.fault(0, message, location or self._definition(), hint)

    def columns(self, frame: Frame, result: Any) -> list[Value]:
        declared = self.declaration.columns
        if "" in declared:
            return [self._column(frame, result, declared[""])]
        keys = [suffix[1:] for suffix in declared]
        if not hasattr(result, "keys") or set(result.keys()) != set(keys):
            given = f"the keys {listing(result.keys())}" if hasattr(result, "keys") else type(result).__name__
            raise self.fault(frame, f"returned {given}, not a dict with the keys {listing(keys)}")
        return [self._column(frame, result[key], declared[f"_{key}"]) for key in keys]

    def _column(self, frame: Frame, result: Any, value_type: ValueType) -> Value:
        if result is None or isinstance(result, Mapping):
            hint = "" if result is None else "declare several columns with `returns={…}`"
            raise self.fault(frame, f"returned {'nothing' if result is None else 'a dict'}, not an array", hint=hint)
        values = _as_array(result)
        if values.shape != (frame.size,):
            shape = (
                f"{len(values)} values" if values.ndim == 1 else f"shape {values.shape}" if values.ndim else "one value"
            )
            raise self.fault(frame, f"returned {shape} for {frame.size} people")
        if value_type.kind == "label":
            return self._codes(frame, values, value_type.levels)
        if values.dtype.kind not in "biuf":
            for item in values.tolist():
                if item is not None and not isinstance(item, int | float | np.number | np.bool_):
                    hint = "declare labels with `returns=[…]`"
                    raise self.fault(frame, f"returned {item!r}, not {value_type}", hint=hint)
            values = values.astype(np.float64)
        if values.dtype.kind == "b":
            return values.copy()
        numbers = values.astype(np.int64 if values.dtype.kind == "i" else np.float64)
        known = numbers[~np.isnan(numbers)]
        wrong = known[(known != 0) & (known != 1) if value_type.kind == "boolean" else ~(known % 1 == 0)]
        if value_type.kind != "number" and wrong.size:
            raise self.fault(frame, f"returned {level_text(wrong[0])}, not {value_type}")
        return numbers

    def _codes(self, frame: Frame, values: NDArray[Any], levels: tuple[str, ...]) -> Value:
        code_of = {level: float(code) for code, level in enumerate(levels)}
        codes = np.full(len(values), np.nan)
        for index, item in enumerate(values.tolist()):
            if isinstance(item, str) and item in code_of:
                codes[index] = code_of[item]
            elif item is not None and not (isinstance(item, float) and item != item):
                raise self.fault(frame, f"returned {item!r}, which is not one of {listing(levels)}")
        return codes if has_na(codes) else codes.astype(np.int32)


def _as_array(result: Any) -> NDArray[Any]:
    if isinstance(result, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(result), None, result.data)  # type: ignore[call-overload,no-any-return]
    try:
        values = np.asarray(result)
    except ValueError:  # rows of unequal length
        return np.asarray(result, object)
    if values.dtype.kind == "O" and hasattr(result, "isna"):  # pandas has an NA of its own
        return np.where(result.isna(), None, values)  # type: ignore[call-overload,no-any-return]
    return values
