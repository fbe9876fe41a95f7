"""Copies an array without a few of its entries, stretch by stretch."""

from functools import cache

import numpy as np

from simdag_cli.backends.native import machine
from simdag_cli.expr.values import Rows, Value


@cache
def _copier() -> machine.MachineCode:
    """Takes the number of gaps, then: a source, a target, the gaps, and the source's length and item size."""
    names = ("%source", "%target", "%gaps", "%sizes")
    pointers = "\n".join(line for index, name in enumerate(names) for line in machine.data_pointer(name, index))
    return machine.compiled(f"""
        declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
        define i64 @kernel(i64 %count, ptr %arrays) nounwind {{
        entry:
            {pointers}
            %width.address = getelementptr i64, ptr %sizes, i64 1
            %width = load i64, ptr %width.address
            br label %stretch
        stretch:
            %passed = phi i64 [0, %entry], [%passed.next, %stretch]
            %start = phi i64 [0, %entry], [%start.next, %stretch]
            %is_last = icmp eq i64 %passed, %count
            %gap.address = getelementptr i64, ptr %gaps, i64 %passed
            %stop.address = select i1 %is_last, ptr %sizes, ptr %gap.address
            %stop = load i64, ptr %stop.address
            %items = sub i64 %stop, %start
            %bytes = mul i64 %items, %width
            %from.offset = mul i64 %start, %width
            %from = getelementptr i8, ptr %source, i64 %from.offset
            %place = sub i64 %start, %passed
            %to.offset = mul i64 %place, %width
            %to = getelementptr i8, ptr %target, i64 %to.offset
            call void @llvm.memcpy.p0.p0.i64(ptr %to, ptr %from, i64 %bytes, i1 false)
            %passed.next = add i64 %passed, 1
            %start.next = add i64 %stop, 1
            br i1 %is_last, label %end, label %stretch
        end:
            ret i64 0
        }}""")


def without(values: Value, gaps: Rows) -> Value:
    """An array of numbers without the entries at some positions, which must rise strictly."""
    values, gaps = np.ascontiguousarray(values), np.ascontiguousarray(gaps, np.intp)
    assert values.ndim == 1 and not values.dtype.hasobject and gaps[-1] < len(values)
    kept = np.empty(len(values) - len(gaps), values.dtype)
    _copier()(len(gaps), (values, kept, gaps, np.array((len(values), values.itemsize), np.int64)))
    return kept
