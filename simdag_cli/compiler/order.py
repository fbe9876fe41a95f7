"""Sorts things after what they read, and finds cycles."""

from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from simdag_cli.expr.syntax import Span

_MOST_CYCLES = 20


def sort(
    reads: Mapping[str, Mapping[str, Span]], guesses: Collection[tuple[str, str]] = ()
) -> tuple[list[str], list[tuple[list[str], Span]]]:
    """The names in an order to evaluate them, and each cycle with the span of the read that was cut to open it.

    `guesses` are (reader, read) pairs that may not be real; they give way in a cycle without a word.
    """
    position = {name: index for index, name in enumerate(reads)}
    graph = {
        name: {parent: span for parent, span in parents.items() if parent in reads} for name, parents in reads.items()
    }
    cycles: list[tuple[list[str], Span]] = []
    while len(cycles) < _MOST_CYCLES:
        try:
            return list(TopologicalSorter(graph).static_order()), cycles
        except CycleError as error:
            ring: list[str] = error.args[1][:-1]
        first = min(range(len(ring)), key=lambda index: position[ring[index]])
        ring = ring[first:] + ring[:first]
        edges = [(ring[index], ring[index - 1]) for index in range(len(ring))]
        child, parent = next((edge for edge in edges if edge in guesses), edges[0])
        span = graph[child].pop(parent)
        if (child, parent) not in guesses:
            cycles.append((ring, span))
    return list(reads), cycles


def cycle_path(names: Sequence[str]) -> str:
    shown = list(names) if len(names) <= 20 else [*names[:10], "…", *names[-9:]]
    return " → ".join([*shown, names[0]])
