import itertools
import math

import numpy as np
import pytest

from simdag_cli.numerics.graphs import reach
from simdag_cli.numerics.graphs.neighbours import AGGREGATES, MODES, Network

N = 14


def example(seed):
    """Edges with repeats, loops and zero weights; values of each type; masks of who is present."""
    generator = np.random.default_rng(seed)
    sources, targets = generator.integers(N - 1, size=(2, 16))
    sources, targets = np.r_[sources, sources[0], targets[1], 3], np.r_[targets, targets[0], sources[1], 3]
    weights = generator.choice([0, 0.5, 1, 3], len(sources))
    columns = [
        generator.random(N) < 0.5,
        generator.integers(-2, 3, N),
        generator.normal(size=N),
        generator.choice([0, 0, 1, 1, np.nan, np.inf, -np.inf], N),
    ]
    return sources, targets, weights, columns, [None, *(generator.random((2, N)) < 0.7), None]


def weights_by_pair(sources, targets, weights, mode):
    joined = {}
    for source, target, weight in zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True):
        for pair in [(source, target)] * (mode != "in") + [(target, source)] * (mode != "out"):
            if source != target:
                joined[pair] = joined.get(pair, 0) + weight
    return joined


def neighbours_of(person, joined, order, mindist):
    distances = {person: 0}
    for step in range(1, order + 1):
        distances = {far: step for near, far in joined if near in distances} | distances
    return [other for other, distance in distances.items() if distance >= mindist]


def reduce_plainly(how, values):
    has_na = any(math.isnan(value) for value in values)
    known = [value for value in values if not math.isnan(value)]
    if how == "count":
        return len(values)
    if how == "sum":
        return sum(values)
    if how == "any":
        return any(known) or (math.nan if has_na else False)
    if how == "all":
        return all(known) and (math.nan if has_na else True)
    if has_na or not values:
        return math.nan
    if how == "sd":
        mean = sum(values) / len(values)
        return math.sqrt(sum((one - mean) ** 2 for one in values) / (len(values) - 1)) if len(values) > 1 else math.nan
    return {"mean": sum(values) / len(values), "min": min(values), "max": max(values)}[how]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("how", [how for how in AGGREGATES if how != "weighted_mean"])
def test_aggregates_match_a_plain_loop(how, directed, monkeypatch):
    monkeypatch.setattr(reach, "_PEOPLE_AT_ONCE", 9)
    sources, targets, weights, columns, masks = example([AGGREGATES.index(how), directed])
    network = Network(N, sources, targets, weights, directed)
    for mode, (order, mindist) in itertools.product(MODES, [(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (3, 0), (20, 3)]):
        joined = weights_by_pair(sources, targets, weights, mode if directed else "all")
        everyone = [neighbours_of(person, joined, order, mindist) for person in range(N)]
        for values, present in itertools.product(columns, masks):
            seen = [[values[j].item() for j in others if present is None or present[j]] for others in everyone]
            result, isolated = network.aggregate(how, values, mode=mode, order=order, mindist=mindist, present=present)
            assert result.dtype == np.float64
            np.testing.assert_allclose(result, [float(reduce_plainly(how, row)) for row in seen], atol=1e-12)
            assert isolated.tolist() == [not row for row in seen]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_weighted_mean_matches_a_plain_loop(seed, directed):
    sources, targets, weights, columns, masks = example(seed)
    network = Network(N, sources, targets, weights, directed)
    for mode, values, present in itertools.product(MODES, columns, masks):
        totals, shares = [0.0] * N, [0.0] * N
        for (person, other), weight in weights_by_pair(sources, targets, weights, mode if directed else "all").items():
            if weight and (present is None or present[other]):
                totals[person] += weight * values[other].item()
                shares[person] += weight
        result, isolated = network.aggregate("weighted_mean", values, mode=mode, present=present)
        expected = [total / share if share else math.nan for total, share in zip(totals, shares, strict=True)]
        np.testing.assert_allclose(result, expected, atol=1e-12)
        assert isolated.tolist() == [not share for share in shares]


def star(leaves):
    return Network(leaves + 1, np.zeros(leaves, int), np.arange(1, leaves + 1))


@pytest.mark.parametrize("leaves", [255, 256, 65_536])
def test_counting_does_not_overflow_at_a_hub(leaves):
    everyone = np.ones(leaves + 1, bool)
    for how, expected in [("sum", leaves), ("count", leaves), ("any", 1), ("mean", 1)]:
        assert star(leaves).aggregate(how, everyone, present=everyone)[0][0] == expected


def test_an_edge_repeated_256_times_counts_once():
    network = Network(2, np.zeros(256, int), np.ones(256, int))
    assert network.aggregate("count", None)[0].tolist() == [1, 1]


@pytest.mark.parametrize("n", [0, 3])
@pytest.mark.parametrize("how", AGGREGATES)
def test_everyone_is_isolated_without_edges(how, n):
    network = Network(n, np.arange(0), np.arange(0), np.ones(0))
    result, isolated = network.aggregate(how, np.ones(n), order=1 if how == "weighted_mean" else 2)
    np.testing.assert_array_equal(result, [{"count": 0, "sum": 0, "any": 0, "all": 1}.get(how, np.nan)] * n)
    assert isolated.tolist() == [True] * n


def test_changing_a_result_or_a_mask_in_place_does_not_corrupt_the_cache():
    network, present = star(3), np.ones(4, bool)
    network.aggregate("count", None, present=present)[0][:] = -1
    assert network.aggregate("count", None, present=present)[0].tolist() == [3, 1, 1, 1]
    present[1] = False
    assert network.aggregate("count", None, present=present)[0].tolist() == [2, 1, 1, 1]


def test_the_order_of_the_edges_changes_no_bit():
    generator = np.random.default_rng(1)
    sources, targets = generator.integers(40, size=(2, 200))
    values = generator.normal(size=40)
    for order in (1, 2):
        forwards, _ = Network(40, sources, targets).aggregate("sum", values, order=order)
        backwards, _ = Network(40, targets[::-1], sources[::-1]).aggregate("sum", values, order=order)
        assert forwards.tolist() == backwards.tolist()


def test_a_neighbourhood_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match="neighbourhoods of order 2 hold more than 300,000,000 pairs"):
        star(20_000).aggregate("count", None, order=2)


def test_the_limit_also_holds_where_the_sample_misses(monkeypatch):
    monkeypatch.setattr(reach, "MAX_PAIRS", 5000)
    with pytest.raises(ValueError, match="more than 5,000 pairs"):
        Network(2560, np.zeros(80, int), np.arange(80) * 10 + 1).aggregate("count", None, order=2)


def test_one_hub_in_the_sample_is_no_reason_to_refuse(monkeypatch):
    monkeypatch.setattr(reach, "MAX_PAIRS", 10_000)
    network = Network(2560, np.zeros(2559, int), np.arange(1, 2560), directed=True)
    assert network.aggregate("count", None, mode="out", order=2)[0].sum() == 2559


@pytest.mark.parametrize(
    ("how", "values", "options", "message"),
    [
        ("median", np.ones(3), {}, "must be one of mean, .*, but is median"),
        ("sum", np.ones(3), {"mode": "both"}, "mode must be one of all, out, in, but is both"),
        ("sum", np.ones(3), {"mindist": 2}, r"mindist must be between 0 and order \(1\), but is 2"),
        ("sum", None, {}, "sum needs one value for each of the 3 people"),
        ("max", np.ones(4), {}, "max needs one value for each of the 3 people"),
        ("weighted_mean", np.ones(3), {}, "edges have weights"),
        ("weighted_mean", np.ones(3), {"order": 2}, "only an edge has a weight"),
        ("weighted_mean", np.ones(3), {"mindist": 0}, "only an edge has a weight"),
    ],
)
def test_bad_requests_are_refused(how, values, options, message):
    with pytest.raises(ValueError, match=message):
        star(2).aggregate(how, values, **options)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([0], [3]), "not among the 3 people"),
        (([-1], [1]), "not among the 3 people"),
        (([0], [1, 2]), "differ in length"),
        (([0], [1], [1, 2]), "differ in length"),
        (([0], [1], [-1]), "finite and not negative"),
        (([0], [1], [np.nan]), "finite and not negative"),
    ],
)
def test_bad_edges_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        Network(3, *map(np.array, columns))
