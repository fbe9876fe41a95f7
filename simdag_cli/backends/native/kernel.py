"""Runs a loop on arrays. It is written for each mix of dtypes that comes, and compiled once that pays."""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from simdag_cli.backends.native import machine
from simdag_cli.backends.native.loop import IN_DOUBT, LANES, SET_LANES, Loop, storage_of
from simdag_cli.expr.values import Value

# A loop compiles in a few milliseconds, and saves a few nanoseconds a person.
_PEOPLE_TO_REPAY_A_LOOP = 750_000

Signature = tuple[tuple[np.dtype[Any], int], ...]

# For each loop that is not compiled yet, by the hash of its text: how many people NumPy has done in its place.
_people_missed = Counter[int]()


class _Variant:
    """A loop for one signature."""

    def __init__(self, loop: Loop) -> None:
        self.outputs, self.spare = loop.outputs, LANES * loop.lists_positions
        self.constants = np.array(loop.constants, np.float64)
        self.code: machine.MachineCode | None = None
        self._text = sys.intern(loop.text())  # many nodes have the same

    def compile_if_it_pays(self, size: int, repeats: float) -> machine.MachineCode | None:
        key = hash(self._text)
        if machine.is_compiled(self._text) or _people_missed[key] + size * repeats >= _PEOPLE_TO_REPAY_A_LOOP:
            self.code = machine.compiled(self._text)
        else:
            _people_missed[key] += size
        return self.code


class Kernel:
    """A function of arrays and scalars. `write` is given a loop, and the dtypes of its inputs."""

    def __init__(self, write: Callable[[Loop, Sequence[np.dtype[Any]]], None]) -> None:
        self._write = write
        self._variants: dict[Signature, _Variant | None] = {}

    def __call__(self, size: int, inputs: Sequence[Value], repeats: float) -> list[Value] | None:
        """The outputs for `size` people, or None if NumPy must do the work.

        `repeats` is how many calls like this one are to be expected.
        """
        if size < LANES:
            return None
        arrays = [np.asarray(value, order="C") for value in inputs]
        for array in arrays:
            if array.ndim and array.shape != (size,):
                return None
        signature = tuple([(array.dtype, array.ndim) for array in arrays])
        if signature not in self._variants:
            self._variants[signature] = self._written(signature)
        variant = self._variants[signature]
        if variant is None or not (code := variant.code or variant.compile_if_it_pays(size, repeats)):
            return None
        outputs = [np.empty(size + variant.spare, dtype) for dtype in variant.outputs]
        listed = code(size, (*arrays, variant.constants, SET_LANES, *outputs))
        if listed == IN_DOUBT:
            return None
        return [*(output[:size] for output in outputs[:-1]), outputs[-1][:listed]] if variant.spare else outputs

    def _written(self, signature: Signature) -> _Variant | None:
        dtypes = [dtype for dtype, _ in signature]
        if not all(map(storage_of, dtypes)) or not any(ndim for _, ndim in signature):
            return None
        loop = Loop(signature)
        self._write(loop, dtypes)
        return _Variant(loop) if all(map(storage_of, loop.outputs)) else None
