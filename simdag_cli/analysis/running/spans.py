"""Sets of replicates, as lists of ranges that are in order and do not touch."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

Spans = list[range]


def spans_of(replicates: ArrayLike) -> Spans:
    numbers = np.unique(replicates)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [range(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def union(spans: Iterable[range]) -> Spans:
    merged: Spans = []
    for span in sorted(spans, key=lambda span: span.start):
        if merged and span.start <= merged[-1].stop:
            merged[-1] = range(merged[-1].start, max(merged[-1].stop, span.stop))
        else:
            merged.append(span)
    return merged


def difference(wanted: Spans, held: Spans) -> Spans:
    for gap in held:
        sides = (
            (range(one.start, min(one.stop, gap.start)), range(max(one.start, gap.stop), one.stop)) for one in wanted
        )
        wanted = [side for pair in sides for side in pair if side]
    return wanted


def within(spans: Spans, limits: range) -> Iterable[int]:
    """The replicates of the spans that lie within these limits."""
    return (number for span in spans for number in range(max(span.start, limits.start), min(span.stop, limits.stop)))


def count(spans: Spans) -> int:
    return sum(map(len, spans))
