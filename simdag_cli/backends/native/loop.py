"""Writes one loop over people in LLVM's text, `LANES` people at a time.

Each operation is one IEEE instruction with no licence to contract or reorder, so it gives NumPy's bits.
"""

import struct
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from simdag_cli.backends.native.machine import data_pointer

# Several registers of them, so that the processor has other work while one waits for a result.
LANES = 16
IN_DOUBT = -1  # what a loop returns if NumPy must do its work

FLOAT, WORD, FLAG = "double", "i64", "i1"
# How each dtype is stored, by its kind and size.
STORAGE = {"f8": FLOAT, "i8": WORD, "u8": WORD, "i4": "i32", "i2": "i16", "i1": "i8", "b1": "i8"}
_MASK = f"i{LANES}"  # a bit for each lane
_FLAGS_PER_BYTE = 8
_LARGEST_EXACT = 2.0**53
_FLOAT_TESTS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
_WORD_TESTS = {"<": "slt", "<=": "sle", ">": "sgt", ">=": "sge", "==": "eq", "!=": "ne"}
_LANE_NUMBERS = "<" + ", ".join(f"i64 {lane}" for lane in range(LANES)) + ">"
_BITS_OF_BYTES = np.arange(2**_FLAGS_PER_BYTE)[:, None] >> np.arange(_FLAGS_PER_BYTE) & 1
# For each byte of flags, the lanes that are set, moved to the front.
SET_LANES = np.argsort(1 - _BITS_OF_BYTES, kind="stable").astype(np.int8)

Operand: TypeAlias = "Vector | float"


def _vector_of(element: str) -> str:
    return f"<{LANES} x {element}>"


def storage_of(dtype: np.dtype[Any]) -> str | None:
    """The element type that holds a dtype, if there is one."""
    return STORAGE.get(dtype.str[1:]) if dtype.isnative else None


class Vector:
    """A value for each lane: floats, 64-bit words or flags. Operators write instructions into its loop."""

    def __init__(self, loop: "Loop", element: str, name: str) -> None:
        self.loop, self.element, self.name = loop, element, name
        self.typed = f"{_vector_of(element)} {name}"

    def _like(self, other: Operand) -> "Vector":
        return other if isinstance(other, Vector) else self.loop.literal(self.element, other)

    def _binary(self, instruction: str, other: Operand) -> "Vector":
        return self.loop.emit(self.element, f"{instruction} {self.typed}, {self._like(other).name}")

    def _arithmetic(self, instruction: str, other: Operand) -> "Vector":
        return self._binary("f" + instruction if self.element == FLOAT else instruction, other)

    def __add__(self, other: Operand) -> "Vector":
        return self._arithmetic("add", other)

    def __sub__(self, other: Operand) -> "Vector":
        return self._arithmetic("sub", other)

    def __rsub__(self, other: float) -> "Vector":
        return self._like(other) - self

    def __mul__(self, other: Operand) -> "Vector":
        return self._arithmetic("mul", other)

    def __truediv__(self, other: Operand) -> "Vector":
        return self._binary("fdiv", other)

    def __rtruediv__(self, other: float) -> "Vector":
        return self._like(other) / self

    def __neg__(self) -> "Vector":
        return self.loop.emit(FLOAT, f"fneg {self.typed}")

    def __and__(self, other: Operand) -> "Vector":
        return self._binary("and", other)

    def __or__(self, other: Operand) -> "Vector":
        return self._binary("or", other)

    def __xor__(self, other: Operand) -> "Vector":
        return self._binary("xor", other)

    def __invert__(self) -> "Vector":
        return self ^ 1

    def __lshift__(self, bits: int) -> "Vector":
        return self._binary("shl", bits)

    def __rshift__(self, bits: int) -> "Vector":
        """Shifts zeros in, as for unsigned words."""
        return self._binary("lshr", bits)

    def test(self, comparison: str, other: Operand) -> "Vector":
        """Compares as NumPy does: with NaN, only `!=` holds. Words are taken to be signed."""
        how = f"fcmp {_FLOAT_TESTS[comparison]}" if self.element == FLOAT else f"icmp {_WORD_TESTS[comparison]}"
        return self.loop.emit(FLAG, f"{how} {self.typed}, {self._like(other).name}")

    def is_nan(self) -> "Vector":
        return self.test("!=", self)

    def is_within(self, low: Operand, high: Operand) -> "Vector":
        return self.test(">=", low) & self.test("<=", high)

    def where(self, condition: "Vector", otherwise: Operand) -> "Vector":
        """This value where the condition holds."""
        return self.loop.emit(self.element, f"select {condition.typed}, {self.typed}, {self._like(otherwise).typed}")

    def cast(self, instruction: str, element: str) -> "Vector":
        return self.loop.emit(element, f"{instruction} {self.typed} to {_vector_of(element)}")

    def bits_as(self, element: str) -> "Vector":
        return self.cast("bitcast", element)

    def truncated(self) -> "Vector":
        """The whole part of a float, as a word. Where that does not fit, the word is arbitrary."""
        return self.loop.emit(WORD, f"freeze {self.cast('fptosi', WORD).typed}")

    def call(self, intrinsic: str, *others: Operand) -> "Vector":
        """One of LLVM's functions of floats, such as `sqrt`."""
        floats, function = _vector_of(FLOAT), f"@llvm.{intrinsic}.v{LANES}f64"
        self.loop.declarations[f"declare {floats} {function}({', '.join([floats] * (len(others) + 1))})"] = None
        arguments = ", ".join(self._like(operand).typed for operand in (self, *others))
        return self.loop.emit(FLOAT, f"call {floats} {function}({arguments})")

    def as_float(self) -> "Vector":
        """A flag as 0 or 1. A word that no float holds puts the loop in doubt."""
        if self.element == FLAG:
            return self.loop.literal(FLOAT, 1).where(self, 0)
        if self.element == FLOAT:
            return self
        number = self.cast("sitofp", FLOAT)
        if self.element == WORD:
            self.loop.doubt(number.call("fabs").test(">=", _LARGEST_EXACT))
        return number


class Loop:
    """A loop that is being written. It is called with these arrays, in order: its inputs, the
    `constants`, `SET_LANES`, and its `outputs`.

    The last `LANES` people overlap those before them, so there must be that many, and no output
    may be an input. The loop returns `IN_DOUBT`, or else how many positions it listed.
    """

    def __init__(self, inputs: Sequence[tuple[np.dtype[Any], int]]) -> None:
        self.constants: list[float] = []
        self.outputs: list[np.dtype[Any]] = []
        self.lists_positions = False
        self.declarations: dict[str, None] = {}
        self._count = 0
        self._listed = "%listed"
        self._doubts: list[Vector] = []
        self._first_output = len(inputs) + 2
        self._before = [*data_pointer("%constants", len(inputs)), *data_pointer("%set_lanes", len(inputs) + 1)]
        self._body: list[str] = []
        self.inputs = [self._input(index, dtype, ndim) for index, (dtype, ndim) in enumerate(inputs)]

    def _name(self) -> str:
        self._count += 1
        return f"%v{self._count}"

    def emit(self, element: str, instruction: str) -> Vector:
        name = self._name()
        self._body.append(f"{name} = {instruction}")
        return Vector(self, element, name)

    def literal(self, element: str, value: float) -> Vector:
        """A number that is part of the code."""
        text = f"0x{struct.pack('>d', value).hex()}" if element == FLOAT else str(int(value))
        return Vector(self, element, f"splat ({element} {text})")

    def constant(self, value: float) -> Vector:
        """A number of the model. It is no part of the code, so that nodes and scenarios share one."""
        address = self._name()
        self._before.append(f"{address} = getelementptr double, ptr %constants, i64 {len(self.constants)}")
        self.constants.append(value)
        return self._for_all_lanes(FLOAT, address)

    def looked_up(self, table: Iterable[float], positions: Vector) -> Vector:
        """The entries of a table of constants at some positions, which must lie within it."""
        start, addresses, floats = self._name(), self._name(), _vector_of(FLOAT)
        self._before.append(f"{start} = getelementptr double, ptr %constants, i64 {len(self.constants)}")
        self.constants.extend(table)
        self._body.append(f"{addresses} = getelementptr double, ptr {start}, {positions.typed}")
        gather, pointers = f"{floats} @llvm.masked.gather.v{LANES}f64.v{LANES}p0", _vector_of("ptr")
        self.declarations[f"declare {gather}({pointers}, i32, {_vector_of(FLAG)}, {floats})"] = None
        return self.emit(
            FLOAT, f"call {gather}({pointers} {addresses}, i32 8, {self.literal(FLAG, 1).typed}, {floats} poison)"
        )

    def _for_all_lanes(self, element: str, address: str) -> Vector:
        name, vector = self._name(), _vector_of(element)
        self._before += [
            f"{name}.one = load {element}, ptr {address}, align 1",
            f"{name}.first = insertelement {vector} poison, {element} {name}.one, i32 0",
            f"{name} = shufflevector {vector} {name}.first, {vector} poison, {_vector_of('i32')} zeroinitializer",
        ]
        return Vector(self, element, name)

    def _array(self, index: int) -> str:
        self._before += data_pointer(f"%array{index}", index)
        return f"%array{index}"

    def _address(self, array: str, element: str, position: str = "%first") -> str:
        name = self._name()
        self._body.append(f"{name} = getelementptr {element}, ptr {array}, i64 {position}")
        return name

    def _input(self, index: int, dtype: np.dtype[Any], ndim: int) -> Vector:
        element, array = STORAGE[dtype.str[1:]], self._array(index)
        if ndim:
            value = self.emit(element, f"load {_vector_of(element)}, ptr {self._address(array, element)}, align 1")
        else:
            value = self._for_all_lanes(element, array)
        return value.test("!=", 0) if dtype.kind == "b" else value

    def doubt(self, flags: Vector) -> None:
        """Leaves the work to NumPy if anyone has this flag."""
        self._doubts.append(flags)

    def _new_output(self, dtype: np.dtype[Any]) -> str:
        self.outputs.append(dtype)
        return self._array(self._first_output + len(self.outputs) - 1)

    def output(self, value: Vector, dtype: Any) -> None:
        """Adds an output with an entry for each person."""
        dtype = np.dtype(dtype)
        element = STORAGE[dtype.str[1:]]
        if value.element != element:
            value = value.cast("zext" if value.element == FLAG else "fptosi", element)
        self._body.append(f"store {value.typed}, ptr {self._address(self._new_output(dtype), element)}, align 1")

    def output_positions(self, flags: Vector) -> None:
        """Adds the last output: the positions of those with a flag. Its array needs `LANES` spare entries."""
        self.lists_positions = True
        is_new = Vector(self, WORD, _LANE_NUMBERS).test(">=", self._spread("%overlap"))
        array, words = self._new_output(np.dtype(np.intp)), "<8 x i64>"
        self.declarations["declare i64 @llvm.ctpop.i64(i64)"] = None
        self._body += [f"%flags = bitcast {(flags & is_new).typed} to {_MASK}", f"%bits = zext {_MASK} %flags to i64"]
        # Each byte of flags stores eight positions, and the next store begins after those that count.
        for lane in range(0, LANES, _FLAGS_PER_BYTE):
            name, listed, self._listed = f"%from{lane}", self._listed, f"%listed{lane}"
            self._body += [
                f"{name}.bits = lshr i64 %bits, {lane}",
                f"{name}.byte = and i64 {name}.bits, 255",
                f"{name}.row = getelementptr i64, ptr %set_lanes, i64 {name}.byte",
                f"{name}.narrow = load <8 x i8>, ptr {name}.row, align 1",
                f"{name}.lanes = zext <8 x i8> {name}.narrow to {words}",
                f"{name}.base = add i64 %first, {lane}",
                f"{name}.one = insertelement {words} poison, i64 {name}.base, i32 0",
                f"{name}.all = shufflevector {words} {name}.one, {words} poison, <8 x i32> zeroinitializer",
                f"{name}.positions = add {words} {name}.lanes, {name}.all",
                f"{name}.address = getelementptr i64, ptr {array}, i64 {listed}",
                f"store {words} {name}.positions, ptr {name}.address, align 1",
                f"{name}.found = call i64 @llvm.ctpop.i64(i64 {name}.byte)",
                f"{self._listed} = add i64 {listed}, {name}.found",
            ]

    def _spread(self, word: str) -> Vector:
        words = _vector_of(WORD)
        first = self.emit(WORD, f"insertelement {words} poison, i64 {word}, i32 0")
        return self.emit(WORD, f"shufflevector {first.typed}, {words} poison, {_vector_of('i32')} zeroinitializer")

    def text(self) -> str:
        """Ends the loop, and gives its module."""
        doubts = reduce(Vector.__or__, self._doubts, self.literal(FLAG, 0))
        lines = [
            *self.declarations,
            "define i64 @kernel(i64 %size, ptr %arrays) nounwind {",
            "entry:",
            *self._before,
            f"%last = sub i64 %size, {LANES}",
            "br label %loop",
            "loop:",
            "%done = phi i64 [0, %entry], [%done.next, %loop]",
            "%listed = phi i64 [0, %entry], [%listed.next, %loop]",
            f"%doubts = phi {_MASK} [0, %entry], [%doubts.next, %loop]",
            "%fits = icmp slt i64 %done, %last",
            "%first = select i1 %fits, i64 %done, i64 %last",
            "%overlap = sub i64 %done, %first",
            *self._body,
            f"%doubts.here = bitcast {doubts.typed} to {_MASK}",
            f"%doubts.next = or {_MASK} %doubts, %doubts.here",
            f"%listed.next = add i64 {self._listed}, 0",
            f"%done.next = add i64 %done, {LANES}",
            "br i1 %fits, label %loop, label %end",
            "end:",
            f"%is_sure = icmp eq {_MASK} %doubts.next, 0",
            f"%result = select i1 %is_sure, i64 %listed.next, i64 {IN_DOUBT}",
            "ret i64 %result",
            "}",
        ]
        return "\n".join(lines)
