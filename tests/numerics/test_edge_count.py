"""Random graphs with a fixed number of edges."""

from collections import Counter
from math import comb

import numpy as np
import pytest
from scipy import stats
from support import error_of, model

from simdag_cli.numerics.graphs.random_graphs import with_edge_count

SPEC = "networks: [{name: g, type: erdos_renyi, KEYS}]\nnodes: [{name: D, type: identity, formula: net(count())}]"


@pytest.mark.parametrize("count", [0, 1, 22, 23, 45])
def test_there_are_exactly_so_many_distinct_edges(count):
    edges = model(SPEC.replace("KEYS", f"edges: {count}")).network_edges(n=10, seed=1)
    pairs = {frozenset(pair) for pair in zip(edges["from"], edges["to"], strict=True)}
    assert len(edges) == len(pairs) == count
    assert all(len(pair) == 2 and pair <= set(range(1, 11)) for pair in pairs)


@pytest.mark.parametrize("count", [3, 4])
def test_every_graph_is_equally_likely(count):
    streams = np.random.default_rng(1).random((4000, 64))
    graphs = Counter(np.array(with_edge_count(4, count, stream.take)).tobytes() for stream in streams)
    assert len(graphs) == comb(6, count)
    assert stats.chisquare(list(graphs.values())).pvalue > 1e-4


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("edges: 191", "at most 190 edges"),
        ("edges: 1.5", "whole"),
        ("edges: 3, p: 0.1", "not both"),
        ("m: 3", "`edges`"),
    ],
)
def test_faults(keys, words):
    assert words in error_of(SPEC.replace("KEYS", keys))
