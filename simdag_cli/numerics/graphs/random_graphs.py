"""Random simple undirected graphs on people 0..n-1, each edge listed once, in memory linear in the edges.

No graph library serves here: their seeded output may change from one version to the next, and networkx is too slow.
Recorded seeds depend on which counter each choice reads, so that must never change.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Edges = tuple[Integers, Integers]
# A pure function from a flat array of counters to as many uniforms in (0, 1).
Draw = Callable[[Integers], NDArray[np.float64]]

MAX_EDGES = 500_000_000
# A pair of people is numbered with one 64-bit integer.
MAX_PEOPLE = 2**31
# Edge e reads counter e + a * _ATTEMPT at its attempt a.
_ATTEMPT = 2**32
_GAPS_AT_ONCE = 2**16


def erdos_renyi(n: int, p: float, draw: Draw) -> Edges:
    """Join each pair with chance `p`, by drawing the geometric gaps between joined pairs.

    Pairs run (0, 1), (0, 2), (1, 2), (0, 3), ..., so raising `n` keeps the edges among the earlier people.
    """
    _check_probability(p)
    pairs = n * (n - 1) // 2
    _check_size(n, p * pairs)
    joined = _successes(pairs, p, draw) if 0 < p < 1 else np.arange(pairs if p else 0)
    return _numbered_pairs(joined)


def with_edge_count(n: int, count: int, draw: Draw) -> Edges:
    """Join exactly `count` pairs, with every such graph equally likely. This is G(n, m)."""
    pairs = n * (n - 1) // 2
    if count > pairs:
        raise ValueError(f"{n:,} people have room for at most {pairs:,} edges, not {count:,}")
    _check_size(n, count)
    if 2 * count <= pairs:
        return _numbered_pairs(_distinct_below(pairs, count, draw))
    return _numbered_pairs(np.delete(np.arange(pairs), _distinct_below(pairs, pairs - count, draw)))


def watts_strogatz(n: int, k: int, p: float, draw: Draw) -> Edges:
    """Start from a ring in which everyone has `k` neighbours, and move each edge's far end with chance `p`.

    The edges to move are lifted together, and each lands on someone to whom its source is not joined, all equally
    likely. If its source is by then joined to everyone, it lands on any free pair, so there are always n * k / 2.
    """
    _check_probability(p)
    if k % 2 or not 0 <= k < n:
        raise ValueError(f"k must be even, at least 0 and less than the number of people ({n}), but is {k}")
    _check_size(n, n * k // 2)
    edges = np.arange(n * k // 2)
    # Lap by lap, so that when two edges want one place no person is always the winner.
    laps, sources = np.divmod(edges, n)
    targets = (sources + laps + 1) % n
    lifted = draw(edges) < p
    attempt = 0
    while (moving := np.flatnonzero(lifted)).size:
        attempt += 1
        placed = sources[~lifted], targets[~lifted]
        near, far = _free_pairs(n, placed, sources[moving], draw(moving + attempt * _ATTEMPT))
        _, winners = np.unique(np.minimum(near, far) * n + np.maximum(near, far), return_index=True)
        landed = moving[winners]
        sources[landed], targets[landed], lifted[landed] = near[winners], far[winners], False
    return sources, targets


def barabasi_albert(n: int, m: int, draw: Draw) -> Edges:
    """Join the first m + 1 people to each other, and each later one to `m` earlier people in proportion to degree.

    Raising `n` keeps the edges among the earlier people.
    """
    if not 1 <= m < n:
        raise ValueError(f"m must be at least 1 and less than the number of people ({n}), but is {m}")
    founding = m * (m + 1) // 2
    count = founding + m * (n - m - 1)
    _check_size(n, count)
    ends = np.full((count, 2), -1)
    ends[:founding, 1], ends[:founding, 0] = _numbered_pairs(np.arange(founding))
    ends[founding:, 0] = np.repeat(np.arange(m + 1, n), m)
    first = founding
    while first < count:
        # The size of a batch changes only the speed: in a small one few people wait for each other.
        last = min(count, first + m * (1 + first // m**2))
        _attach(ends.reshape(-1), np.arange(first, last).reshape(-1, m), draw)
        first = last
    return ends[:, 0].copy(), ends[:, 1].copy()


def _check_probability(p: float) -> None:
    if not 0 <= p <= 1:
        raise ValueError(f"p must be between 0 and 1, but is {p}")


def _check_size(n: int, edges: float) -> None:
    if not 0 <= n <= MAX_PEOPLE:
        raise ValueError(f"a network holds from 0 to {MAX_PEOPLE:,} people, not {n:,}")
    if edges > MAX_EDGES:
        raise ValueError(f"the network would have about {edges:,.0f} edges, and the limit is {MAX_EDGES:,}")


def _successes(trials: int, p: float, draw: Draw) -> Integers:
    """The numbers of the Bernoulli trials that succeed."""
    size = min(_GAPS_AT_ONCE, int(1.1 * trials * p) + 16)
    batches: list[Integers] = []
    latest = -1
    while True:
        with np.errstate(over="ignore"):
            failures = np.log(draw(np.arange(size) + size * len(batches))) / np.log1p(-p)
        # The cap keeps the sums from overflowing until after one has passed the last trial.
        numbers = latest + np.cumsum(np.minimum(failures, 2.0**62).astype(np.int64) + 1)
        beyond = numbers >= trials
        if beyond.any():
            return np.concatenate([*batches, numbers[: beyond.argmax()]])
        batches.append(numbers)
        latest = int(numbers[-1])


def _distinct_below(limit: int, count: int, draw: Draw) -> Integers:
    """The first `count` distinct numbers in a stream of random ones below `limit`, in ascending order."""
    chosen, used = np.empty(0, np.int64), 0
    while wanted := count - chosen.size:
        fresh = (draw(np.arange(used, used + wanted)) * limit).astype(np.int64)
        chosen, used = np.union1d(chosen, np.minimum(fresh, limit - 1)), used + wanted
    return chosen


def _numbered_pairs(numbers: Integers) -> Edges:
    """The pairs low < high for which number = high * (high - 1) / 2 + low."""
    high = np.sqrt(2.0 * numbers).astype(np.int64)
    high += high * (high + 1) // 2 <= numbers
    return numbers - high * (high - 1) // 2, high


def _free_pairs(n: int, edges: Edges, people: Integers, uniforms: NDArray[np.float64]) -> Edges:
    """For each person, an empty cell in their row of the adjacency matrix, or in any row if theirs is full."""
    sources, targets = edges
    taken = np.concatenate([sources * n + targets, targets * n + sources, np.arange(n) * (n + 1)])
    taken.sort()
    free = n - 1 - np.bincount(sources, minlength=n) - np.bincount(targets, minlength=n)
    has_room = free[people] > 0
    ranks = np.where(has_room, (np.cumsum(free) - free)[people], 0)
    ranks += (uniforms * np.where(has_room, free[people], free.sum())).astype(np.int64)
    free_before = taken - np.arange(taken.size)
    return np.divmod(ranks + np.searchsorted(free_before, ranks, side="right"), n)


def _attach(ends: Integers, edges: Integers, draw: Draw) -> None:
    """Fill in the targets of `edges`, a row for each newcomer, as if the newcomers came one at a time.

    `ends` lists both ends of every edge, so copying an earlier entry picks a person in proportion to degree.
    """
    counters = edges.copy()
    while edges.size:
        uniforms = draw(counters.reshape(-1)).reshape(edges.shape)
        chosen = ends[(uniforms * (2 * edges[:, :1])).astype(np.int64)]
        # Someone who copied an end that is not settled yet waits, and reads the same entries again.
        ready = chosen.min(axis=1) >= 0
        ranking = np.argsort(chosen, axis=1, kind="stable")
        repeated = np.zeros(edges.shape, np.bool_)
        np.put_along_axis(repeated, ranking[:, 1:], np.diff(np.take_along_axis(chosen, ranking, 1)) == 0, 1)
        counters[repeated & ready[:, None]] += _ATTEMPT
        settled = ready & ~repeated.any(axis=1)
        ends[2 * edges[settled] + 1] = chosen[settled]
        edges, counters = edges[~settled], counters[~settled]
