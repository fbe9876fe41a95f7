"""Draws the edges of a network."""

from typing import Any

import numpy as np

from simdag_cli.expr.frame import Frame
from simdag_cli.numerics import keyed
from simdag_cli.numerics.graphs import random_graphs
from simdag_cli.samplers.edges import Edges, EdgeSource, ListedEdges, RandomEdges, names_nobody


def edges_of(source: EdgeSource, frame: Frame, previous: Edges | None) -> Edges:
    """The edges for a whole replicate. Raises `ValueError` if there are too few people for them."""
    if isinstance(source, RandomEdges):
        return _random(source, frame)
    if isinstance(source, ListedEdges):
        return _listed(source, frame)
    return source.edges(frame, previous)


def _random(source: RandomEdges, frame: Frame) -> Edges:
    n, given = frame.population.n, source.parameters
    step_key = keyed.unit_keys(*frame.population.words, np.array([-1 - int(frame.time)]))

    def draw(counters: Any) -> Any:
        return keyed.uniforms(step_key, source.stream, counters)

    if source.model == "watts_strogatz":
        return *random_graphs.watts_strogatz(n, int(given["k"]), given["p"], draw), None
    if source.model == "barabasi_albert":
        return *random_graphs.barabasi_albert(n, int(given["m"]), draw), None
    if "edges" in given:
        return *random_graphs.with_edge_count(n, int(given["edges"]), draw), None
    if given.get("mean_degree", 0) > n - 1:
        raise ValueError(f"{n} people cannot have a mean degree of {given['mean_degree']:g}")
    return *random_graphs.erdos_renyi(n, given.get("p", given.get("mean_degree", 0) / max(n - 1, 1)), draw), None


def _listed(source: ListedEdges, frame: Frame) -> Edges:
    n, table, people = frame.population.n, source.table, []
    for name in source.ends:
        column = table.columns[name]
        nobody = names_nobody(column.values, n) | (column.kind in ("label", "boolean"))
        if nobody.any():
            message = f"an edge of `{source.network}` names nobody: `{name}` must be an `.id` from 1 to {n}"
            raise frame.fault(0, message, table.locate(int(np.argmax(nobody)), name))
        people.append(column.values.astype(np.int64) - 1)
    weights = None if source.weight is None else table.columns[source.weight].values.astype(np.float64)
    return people[0], people[1], weights
