"""Calls that look at other people: aggregates, and `net`."""

import math
import statistics
from functools import reduce

from interpreter.expressions import evaluate, form, keywords_of
from interpreter.values import both, either


def _unless_na(function):
    return lambda values: None if None in values else function(values)


AGGREGATES = {
    "sum": _unless_na(math.fsum),
    "mean": _unless_na(lambda values: math.fsum(values) / len(values) if values else None),
    "sd": _unless_na(lambda values: statistics.stdev(map(float, values)) if len(values) > 1 else None),
    "min": _unless_na(lambda values: min(values, default=None)),
    "max": _unless_na(lambda values: max(values, default=None)),
    "any": lambda values: reduce(either, values, False),
    "all": lambda values: reduce(both, values, True),
}


@form(*AGGREGATES)
def aggregate(scope, call):
    values = [evaluate(call.arguments[0], other) for other in scope.world.scopes_of_everyone(scope)]
    if keywords_of(call, scope).get("na.rm"):
        values = [value for value in values if value is not None]
    return AGGREGATES[call.function.name](values)


@form("net")
def net(scope, call):
    options = {"mode": "all", "order": 1, "mindist": 1, "na": 0} | keywords_of(call, scope)
    name = options.get("net") or scope.world.spec["networks"][0]["name"]
    edges, step = scope.world.edges_at(name, scope.t)
    scope.note_shared("network", name, step)
    distances = _distances(edges, scope.person.id, options["mode"], options["order"])
    neighbours = [
        other
        for other in scope.world.scopes_of_everyone(scope)
        if distances.get(other.person.id, -1) >= options["mindist"]
    ]
    inner = call.arguments[0]
    if not neighbours:
        return options["na"]
    if inner.function.name == "count":
        return len(neighbours)
    values = [evaluate(inner.arguments[0], other) for other in neighbours]
    if inner.function.name != "weighted_mean":
        return AGGREGATES[inner.function.name](values)
    links = _links(edges, scope.person.id, options["mode"])
    weights = [sum(weight for end, weight in links if end == other.person.id) for other in neighbours]
    return None if None in values else statistics.fmean(values, weights)


def _links(edges, person, mode):
    """The other end and the weight of each of a person's edges."""
    outward = [(edge.target, edge.weight) for edge in edges if edge.source == person]
    inward = [(edge.source, edge.weight) for edge in edges if edge.target == person]
    return {"out": outward, "in": inward, "all": outward + inward}[mode]


def _distances(edges, person, mode, farthest):
    distances = {person: 0}
    for distance in range(1, farthest + 1):
        for near in list(distances):
            for end, _ in _links(edges, near, mode):
                distances.setdefault(end, distance)
    return distances
