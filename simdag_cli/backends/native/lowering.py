"""Splits terms into what the kernel table covers, which becomes one loop, and that loop's inputs."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from simdag_cli.backends.native.loop import FLAG, Loop, Vector
from simdag_cli.backends.native.noise import uniform
from simdag_cli.backends.native.table import ESTIMATES, OPS, Lowered, OpKernel
from simdag_cli.backends.numpy.noise import normals, uniforms
from simdag_cli.backends.numpy.terms import evaluator, hoisting
from simdag_cli.expr.frame import Evaluate
from simdag_cli.expr.term import Term, Trait
from simdag_cli.numerics import keyed
from simdag_cli.samplers.draws import Quantile
from simdag_cli.samplers.events import Trials
from simdag_cli.samplers.noise import KeyedNoise, Noise, NormalScore
from simdag_cli.samplers.parameter import PROBABILITY, Parameter, Range

# The time to compile grows faster than the loop, and all inputs are in memory at once.
_MOST_OPS = 300
_MOST_INPUTS = 64
_KNOWN_FIELDS: dict[type, set[str]] = {
    Term: {"op", "type", "span", "args", "detail", "constant", "reads", "traits"},
    Parameter: {"term", "range", "what", "allows_na"},
    Range: {"words", "low", "high", "slack"},
    Quantile: {"law", "parameters", "noise"},
    KeyedNoise: {"stream"},
    Trials: {"state_type", "total", "kinds", "timing", "budget_stream", "kind_stream"},
}


def is_understood(record: Any) -> bool:
    """Whether a record is of a class that is lowered, and any field that is not known here has its default."""
    if type(record) not in _KNOWN_FIELDS:
        return False
    return all(getattr(record, field.name) is field.default for field in _other_fields(record.__class__))


@cache
def _other_fields(kind: type) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(kind) if field.name not in _KNOWN_FIELDS[kind]]


def kernel_of(term: Term, table: dict[str, OpKernel] = OPS) -> OpKernel | None:
    """The kernel for a term's own op, if it has one."""
    kernel = table.get(term.op)
    return kernel if kernel and term.constant is None and is_understood(term) and kernel.accepts(term) else None


class TypedLoop(NamedTuple):
    """A loop that is being written, and the dtypes of its inputs."""

    loop: Loop
    dtypes: Sequence[np.dtype[Any]]


Write = Callable[[TypedLoop], Lowered]


class Lowering:
    """Gathers the parts of one loop. Each method returns a function that writes its part.

    `inputs` are functions of a frame, by which NumPy gives the reads and the ops without a kernel.
    """

    def __init__(self) -> None:
        self.inputs: list[Evaluate] = []
        self.ops = 0
        self.left_to_numpy: list[Term] = []
        self._indexes: dict[Hashable, int] = {}
        self._is_refused = False

    @property
    def is_fit(self) -> bool:
        """Whether the loop can be used."""
        return not self._is_refused and self.ops <= _MOST_OPS and len(self.inputs) <= _MOST_INPUTS

    def input(self, key: Hashable, evaluate: Evaluate) -> int:
        """The index of an input. Those with one key are one."""
        if key not in self._indexes:
            self._indexes[key] = len(self.inputs)
            self.inputs.append(evaluate)
        return self._indexes[key]

    def term(self, term: Term, *, hoists: bool = True) -> Write:
        """A term's exact value. If it `hoists`, one that does not change is worked out only once."""
        if term.constant is not None:
            return self._constant(term.constant)
        # A loop works out both branches of a choice, and a table may lack a value in the one not taken.
        self._is_refused |= Trait.LOOKS_UP in term.traits
        kernel = kernel_of(term)
        if kernel and (term.changes or not hoists or _is_cheaper_than_hoisting(term)):
            return self._applied(kernel, term, [self.term(one, hoists=term.changes) for one in term.args])
        # A loop in doubt is done again by NumPy, and the user's function must not see that.
        self._is_refused |= any(part.op == "plugin" for part in term.walk())
        if term.args and not kernel:
            self.left_to_numpy.append(term)
        key = term.read if term.op == "read" else id(term)
        index = self.input(key, hoisting(term) if hoists else evaluator(term))
        return lambda typed: _read(typed, index)

    def noise(self, noise: Noise | NormalScore) -> Callable[[TypedLoop], Vector]:
        """A draw's noise. Keyed uniforms are made within the loop, and any other noise is an input."""
        if isinstance(noise, KeyedNoise) and is_understood(noise):
            keys = self.input("keys", lambda frame: frame.keys)
            offset = self.input(id(noise), lambda frame: keyed.offset(noise.stream, int(frame.time)))
            return lambda typed: uniform(typed.loop.inputs[keys], typed.loop.inputs[offset])
        drawn = partial(normals, noise) if isinstance(noise, NormalScore) else partial(uniforms, noise)
        index = self.input(id(noise), drawn)
        return lambda typed: typed.loop.inputs[index]

    def parameter(
        self, parameter: Parameter, *, in_time: bool, estimated: bool = False
    ) -> Callable[[TypedLoop], Vector]:
        """A parameter's values. One outside its range, or NA, puts the loop in doubt."""
        write, allowed = self.unchecked(parameter, in_time=in_time, estimated=estimated), parameter.range

        def checked(typed: TypedLoop) -> Vector:
            values = write(typed).number
            typed.loop.doubt(~values.is_within(allowed.low, allowed.high))
            return values

        return checked

    def unchecked(self, parameter: Parameter, *, in_time: bool, estimated: bool = False) -> Write:
        """A parameter's values as they come. A chance that may be `estimated` is within a relative 2^-48."""
        self._is_refused |= not (is_understood(parameter) and is_understood(parameter.range))
        if estimated and parameter.range == PROBABILITY and (parameter.term.changes or not in_time):
            return self._estimate(parameter.term, hoists=in_time)
        return self.term(parameter.term, hoists=in_time)

    def _estimate(self, term: Term, *, hoists: bool) -> Write:
        """Estimates a link, or a factor times a link. No other op keeps a relative error small."""
        if kernel := kernel_of(term, ESTIMATES):
            return self._applied(kernel, term, [self.term(term.args[0], hoists=hoists)])
        if (kernel := kernel_of(term)) and term.op == "product" and term.signs == ("*",):
            factors = [
                self._estimate(one, hoists=hoists)
                if kernel_of(one, ESTIMATES) and (one.changes or not hoists)
                else self.term(one, hoists=hoists)
                for one in term.args
            ]
            return self._applied(kernel, term, factors)
        return self.term(term, hoists=hoists)

    def _applied(self, kernel: OpKernel, term: Term, arguments: Sequence[Write]) -> Write:
        self.ops += max(len(arguments) - 1, 1)
        # A copy, since what is built from a term must not keep that term alive.
        copy = dataclasses.replace(term)
        return lambda typed: kernel.write(copy, [write(typed) for write in arguments])

    def _constant(self, value: Any) -> Write:
        self._is_refused |= bool(value.ndim) or value.dtype not in (np.float64, np.int32, np.bool_)

        def write(typed: TypedLoop) -> Lowered:
            number = typed.loop.constant(float(value))
            return Lowered(number.test("!=", 0) if value.dtype.kind == "b" else number, value.dtype)

        return write


def _read(typed: TypedLoop, index: int) -> Lowered:
    vector, dtype = typed.loop.inputs[index], typed.dtypes[index]
    if dtype.kind == "u":
        typed.loop.doubt(vector.test("<", 0))
    return Lowered(vector if vector.element == FLAG else vector.as_float(), dtype)


def _is_cheaper_than_hoisting(term: Term) -> bool:
    """Whether a term only shifts and scales one variable. That takes less time than reading a further array."""
    if term.constant is not None or term.op == "read":
        return True
    is_linear = term.op in ("addition", "product") and kernel_of(term) is not None and "/" not in term.signs
    return is_linear and len(term.reads) == 1 and all(map(_is_cheaper_than_hoisting, term.args))
