"""Calls that look at other people: aggregates, and `net`."""

import math
import statistics
from functools import reduce

from interpreter.expressions import evaluate, form, keywords_of
from interpreter.values import both, either, holds


def _unless_na(function):
    return lambda values: None if None in values else function(values)


AGGREGATES = {
    "sum": _unless_na(math.fsum),
    "mean": _unless_na(lambda values: math.fsum(values) / len(values) if values else None),
    "sd": _unless_na(lambda values: statistics.stdev(map(float, values)) if len(values) > 1 else None),
    "var": _unless_na(lambda values: statistics.variance(map(float, values)) if len(values) > 1 else None),
    "min": _unless_na(lambda values: min(values, default=None)),
    "max": _unless_na(lambda values: max(values, default=None)),
    "median": _unless_na(lambda values: statistics.median(values) if values else None),
    "any": lambda values: reduce(either, values, False),
    "all": lambda values: reduce(both, values, True),
}


@form(*AGGREGATES, "count", "cor", "quantile", "nth", "rank", "running_sum")
def aggregate(scope, call):
    name, options = call.function.name, {keyword.name: tree for keyword, tree in call.keywords}
    people = scope.world.scopes_of_everyone(scope)
    if "by" in options:
        groups = {other.person.id: evaluate(options["by"], other) for other in people}
        own = groups[scope.person.id]
        if None in (own if isinstance(own, list | tuple) else [own]):
            return None
        people = [other for other in people if groups[other.person.id] == own]
    if "where" in options:
        people = [other for other in people if holds(evaluate(options["where"], other))]
    operands = call.arguments[: 2 if name == "cor" else 1]
    rows = {other.person.id: [evaluate(operand, other) for operand in operands] for other in people}
    if name == "rank" or ("na.rm" in options and evaluate(options["na.rm"], scope)):
        rows = {person: row for person, row in rows.items() if None not in row}
    if name == "count":
        return len(rows)
    values = {person: row[0] for person, row in rows.items()}
    if name in AGGREGATES:
        return AGGREGATES[name](list(values.values()))
    if name == "running_sum":
        return AGGREGATES["sum"]([value for person, value in values.items() if person <= scope.person.id])
    if name == "rank":
        return _rank(values, scope.person.id, "ties" in options and evaluate(options["ties"], scope) == "first")
    if not rows or any(None in row for row in rows.values()):
        return None
    if name == "cor":
        columns = list(zip(*rows.values(), strict=True))
        return statistics.correlation(*columns) if all(len(set(column)) > 1 for column in columns) else None
    ordered, position = sorted(values.values()), evaluate(call.arguments[1], scope)
    if name == "nth":
        return ordered[int(position) - 1] if position <= len(ordered) else None
    place = (len(ordered) - 1) * position
    low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
    return low + (place % 1) * (high - low)


def _rank(values, person, ties_first):
    if person not in values:
        return None
    tied = [other for other, value in values.items() if value == values[person]]
    below = sum(value < values[person] for value in values.values())
    return below + (tied.index(person) + 1 if ties_first else (len(tied) + 1) / 2)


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
