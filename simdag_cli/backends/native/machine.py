"""Turns LLVM's text into functions for this processor. No other module imports llvmlite.

Every function takes a count and a tuple of NumPy arrays, and finds the arrays' data by itself:
asking Python for an address takes as long as a loop over a thousand people.
"""

import ctypes
import sys
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np

MachineCode = Callable[[int, tuple[Any, ...]], int]

_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.py_object)
_OLDEST_LLVM = 20
_POINTER_BYTES = 8
_FIRST_ITEM_OF_TUPLE = tuple.__basicsize__
_DATA_OF_ARRAY = object.__basicsize__

# By their text. Code is never freed, but a model's numbers are no part of it, so there is little.
_compiled: dict[str, MachineCode] = {}
_compiling = threading.Lock()


def data_pointer(name: str, index: int) -> list[str]:
    """The instructions that give `name` the address of the data of one of the arrays."""
    return [
        f"{name}.item = getelementptr i8, ptr %arrays, i64 {_FIRST_ITEM_OF_TUPLE + _POINTER_BYTES * index}",
        f"{name}.array = load ptr, ptr {name}.item",
        f"{name}.field = getelementptr i8, ptr {name}.array, i64 {_DATA_OF_ARRAY}",
        f"{name} = load ptr, ptr {name}.field",
    ]


def is_compiled(text: str) -> bool:
    return text in _compiled


def compiled(text: str) -> MachineCode:
    """The function `@kernel` of a module. Nothing is optimised but the choice of instructions."""
    with _compiling:
        if text not in _compiled:
            name = f"kernel{len(_compiled)}"
            module = llvm.parse_assembly(text.replace("@kernel(", f"@{name}("))
            module.verify()
            _engine.add_module(module)
            _engine.finalize_object()
            _compiled[text] = _PROTOTYPE(_engine.get_function_address(name))
        return _compiled[text]


def _has_known_layout() -> bool:
    """Whether tuples and arrays lie in memory as `data_pointer` takes them to."""
    if (sys.implementation.name, sys.byteorder, np.intp(0).itemsize) != ("cpython", "little", _POINTER_BYTES):
        return False
    arrays = (np.zeros(1),)
    item = ctypes.c_void_p.from_address(id(arrays) + _FIRST_ITEM_OF_TUPLE).value
    data = ctypes.c_void_p.from_address(id(arrays[0]) + _DATA_OF_ARRAY).value
    return (item, data) == (id(arrays[0]), arrays[0].ctypes.data)


def _start_engine() -> Any:
    if not _has_known_layout():
        raise OSError("it needs CPython on a 64-bit, little-endian processor")
    if llvm.llvm_version_info[0] < _OLDEST_LLVM:  # as another package may have installed
        raise ImportError("llvmlite is too old; the `fast` extra installs a newer one")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.check_jit_execution()
    processor = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=1, jit=True
    )
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), processor)


_engine = _start_engine()
