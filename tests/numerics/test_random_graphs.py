import hashlib
from collections import Counter

import numpy as np
import pytest
from scipy import sparse, stats

from simdag_cli.numerics import keyed
from simdag_cli.numerics.graphs.random_graphs import _numbered_pairs, barabasi_albert, erdos_renyi, watts_strogatz


def drawing(seed):
    key = keyed.unit_keys(*keyed.digest(seed), np.arange(1))
    return lambda counters: keyed.uniforms(key, 0, counters)


def pairs(edges):
    return {frozenset(edge) for edge in np.transpose(edges).tolist()}


def degrees(n, edges):
    return np.bincount(np.concatenate(edges), minlength=n)


def assert_simple(n, edges):
    low, high = np.sort(edges, axis=0)
    assert ((low >= 0) & (low < high) & (high < n)).all()
    assert np.diff(np.sort(low * n + high)).all()


def assert_follows(sample, values, chances):
    counts = np.bincount(sample)[values]
    expected = len(sample) * np.append(chances, 1 - chances.sum())
    assert stats.chisquare(np.append(counts, len(sample) - counts.sum()), expected).pvalue > 1e-3


def test_erdos_renyi_has_binomial_edges_and_degrees():
    n, p = 30_000, 3e-4
    edges = erdos_renyi(n, p, drawing(1))
    assert_simple(n, edges)
    mean = p * n * (n - 1) / 2
    assert abs(len(edges[0]) - mean) < 4 * mean**0.5
    values = np.arange(1, 20)
    assert_follows(degrees(n, edges), values, stats.binom.pmf(values, n - 1, p))


def test_erdos_renyi_makes_every_graph_on_three_people_equally_often():
    graphs = Counter(frozenset(pairs(erdos_renyi(3, 0.5, drawing(seed)))) for seed in range(800))
    assert len(graphs) == 8
    assert stats.chisquare(list(graphs.values())).pvalue > 1e-3


@pytest.mark.parametrize(
    ("n", "p", "count"),
    [(0, 0.5, 0), (1, 0.5, 0), (9, 0, 0), (9, 1, 36), (9, 1 - 1e-12, 36), (9, 5e-324, 0), (2**31, 1e-30, 0)],
)
def test_erdos_renyi_at_the_extremes(n, p, count):
    assert len(pairs(erdos_renyi(n, p, drawing(1)))) == count


def test_pairs_are_decoded_exactly_beyond_the_precision_of_floats():
    high = np.tile([1, 2, 3, 1000, 10**8 + 7, 2**31 - 2, 2**31 - 1], 2)
    low = np.where(np.arange(14) < 7, 0, high - 1)
    np.testing.assert_array_equal(_numbered_pairs(high * (high - 1) // 2 + low), (low, high))


@pytest.mark.parametrize(("model", "parameter"), [(erdos_renyi, 0.02), (barabasi_albert, 3)])
def test_raising_n_keeps_the_edges_among_earlier_people(model, parameter):
    larger = pairs(model(700, parameter, drawing(2)))
    assert pairs(model(300, parameter, drawing(2))) == {pair for pair in larger if max(pair) < 300}


def test_watts_strogatz_starts_from_a_ring_in_order():
    ring = {frozenset((person, (person + step) % 11)) for person in range(11) for step in (1, 2)}
    assert pairs(watts_strogatz(11, 4, 0, drawing(1))) == ring


@pytest.mark.parametrize("p", [0.1, 0.5, 1])
def test_watts_strogatz_follows_the_degree_law_and_clustering_of_barrat_and_weigt(p):
    n, k = 20_000, 6
    edges = watts_strogatz(n, k, p, drawing(3))
    assert_simple(n, edges)
    extra = np.arange(7)
    law = np.convolve(stats.binom.pmf(extra, k // 2, 1 - p), stats.poisson.pmf(extra, p * k / 2))[:7]
    degree = degrees(n, edges)
    assert_follows(degree, k // 2 + extra, law)
    matrix = sparse.csr_array((np.ones(n * k // 2), edges), shape=(n, n))
    matrix = matrix + matrix.T
    triangles = (matrix @ matrix).multiply(matrix).sum() / 6
    # Each of the ring's 3n triangles survives if its three edges do, and shares an edge with at most 9 others.
    surviving = 3 * n * (1 - p) ** 3
    by_chance = k**3 / 6
    assert abs(triangles - surviving) < 4 * (10 * surviving) ** 0.5 + 2 * by_chance


@pytest.mark.parametrize("p", [0.3, 1])
@pytest.mark.parametrize(("n", "k"), [(1, 0), (5, 0), (3, 2), (4, 2), (7, 6), (8, 6), (60, 58), (61, 60)])
def test_watts_strogatz_keeps_its_edge_count_when_dense(n, k, p):
    for seed in range(5):
        edges = watts_strogatz(n, k, p, drawing(seed))
        assert_simple(n, edges)
        assert len(edges[0]) == n * k // 2
        assert degrees(n, edges).min() >= k // 2


@pytest.mark.parametrize("m", [1, 4])
def test_barabasi_albert_follows_its_degree_law(m):
    n = 30_000
    edges = barabasi_albert(n, m, drawing(4))
    assert_simple(n, edges)
    assert len(edges[0]) == m * (m + 1) // 2 + m * (n - m - 1)
    degree = np.arange(m, 30)
    assert_follows(degrees(n, edges), degree, 2 * m * (m + 1) / (degree * (degree + 1) * (degree + 2)))


@pytest.mark.parametrize(("n", "m"), [(2, 1), (200, 1), (200, 3), (20, 12), (6, 5)])
def test_barabasi_albert_equals_adding_one_person_at_a_time(n, m):
    draw = drawing(5)
    ends = [end for person in range(m + 1) for earlier in range(person) for end in (person, earlier)]
    for person in range(m + 1, n):
        counters = len(ends) // 2 + np.arange(m)
        while len(set(chosen := [ends[int(u * len(ends))] for u in draw(counters)])) < m:
            counters += [2**32 * (target in chosen[:slot]) for slot, target in enumerate(chosen)]
        ends += [end for target in chosen for end in (person, target)]
    assert np.transpose(barabasi_albert(n, m, draw)).reshape(-1).tolist() == ends


@pytest.mark.parametrize(
    ("model", "arguments", "expected"),
    [
        (erdos_renyi, (500, 0.02), "f6ebfbbbda0c2fab"),
        (watts_strogatz, (500, 6, 0.2), "57acd85b2a4debbe"),
        (watts_strogatz, (20, 18, 0.9), "51d46160644349c5"),
        (barabasi_albert, (500, 3), "8a3a6b778a69b5fc"),
    ],
)
def test_recorded_seeds_keep_their_graphs(model, arguments, expected):
    edges = np.array(model(*arguments, drawing(6)), "<i8")
    assert hashlib.sha256(edges.tobytes()).hexdigest()[:16] == expected


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (erdos_renyi, (9, 1.2), "p must be between 0 and 1, but is 1.2"),
        (erdos_renyi, (10**6, 0.5), "about 249,999,750,000 edges"),
        (erdos_renyi, (10**10, 0), "not 10,000,000,000"),
        (watts_strogatz, (9, 4, np.nan), "p must be between 0 and 1, but is nan"),
        (watts_strogatz, (9, 3, 0.1), "k must be even"),
        (watts_strogatz, (6, 6, 0.1), r"less than the number of people \(6\), but is 6"),
        (barabasi_albert, (9, 0), "m must be at least 1"),
        (barabasi_albert, (9, 9), r"less than the number of people \(9\), but is 9"),
    ],
)
def test_impossible_graphs_are_refused(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        model(*arguments, drawing(1))
