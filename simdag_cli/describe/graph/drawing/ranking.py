"""Which column each node goes in, so that arrows point to the right and are short."""

import graphlib
from collections.abc import Sequence

from simdag_cli.describe.graph.model import Edge, components


def rank(names: Sequence[str], edges: Sequence[Edge]) -> dict[str, int]:
    """A column for each name, counted from 0. Only an arrow that closes a cycle points to the left."""
    arrows = [edge for edge in edges if edge.directed and edge.source != edge.target]
    parents: dict[str, list[str]] = {name: [] for name in names}
    children: dict[str, list[str]] = {name: [] for name in names}
    for left, right in _acyclic_pairs(names, arrows):
        parents[right].append(left)
        children[left].append(right)
    order = list(graphlib.TopologicalSorter(parents).static_order())
    column: dict[str, int] = {}
    for name in order:
        column[name] = max((column[parent] + 1 for parent in parents[name]), default=0)
    # Correlated nodes read best side by side, so they are not drawn apart towards their children.
    correlated = {name for edge in edges if not edge.directed for name in (edge.source, edge.target)}
    for name in reversed(order):
        if children[name] and len(children[name]) >= len(parents[name]) and name not in correlated:
            column[name] = min(column[child] for child in children[name]) - 1
    used = {old: new for new, old in enumerate(sorted(set(column.values())))}
    return {name: used[column[name]] for name in names}


def _acyclic_pairs(names: Sequence[str], arrows: list[Edge]) -> list[tuple[str, str]]:
    """(left, right) for each arrow. In a cycle the lagged arrows are turned round, and then the later-written ones."""
    written = {name: position for position, name in enumerate(names)}
    instant = [edge for edge in arrows if not edge.lag and not edge.initial]
    instant_cycle = components(names, instant, "strong")
    earlier: dict[str, list[str]] = {name: [] for name in names}
    for edge in instant:
        if instant_cycle[edge.source] != instant_cycle[edge.target] or written[edge.source] < written[edge.target]:
            earlier[edge.target].append(edge.source)
    place = {name: position for position, name in enumerate(graphlib.TopologicalSorter(earlier).static_order())}
    cycle = components(names, arrows, "strong")
    return [
        (edge.target, edge.source)
        if cycle[edge.source] == cycle[edge.target] and place[edge.source] > place[edge.target]
        else (edge.source, edge.target)
        for edge in arrows
    ]
