"""Who lies within some steps of whom in a network. This module imports scipy.sparse, so import it lazily."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

MAX_PAIRS = 300_000_000
_SAMPLE = 256
_PEOPLE_AT_ONCE = 4096


def within_steps(adjacency: sparse.csr_array, order: int, mindist: int) -> sparse.csr_array:
    """The boolean matrix, with sorted rows, of the pairs whose shortest path takes from `mindist` to `order` steps."""
    n = adjacency.shape[0]
    if n == 0:
        return adjacency
    if order > 1 and n * n > MAX_PAIRS:
        _check_sample(adjacency, order)
    blocks = []
    pairs = 0
    for first in range(0, n, _PEOPLE_AT_ONCE):
        people = np.arange(first, min(n, first + _PEOPLE_AT_ONCE))
        block = sparse.csr_array((len(people), n), dtype=np.bool_)
        for distance, shell in enumerate(_shells(adjacency, people, order)):
            pairs += shell.nnz
            if distance > 1:
                _check_pairs(pairs, order)
            if distance >= mindist:
                block = block + shell
        block.sort_indices()
        blocks.append(block)
    return sparse.vstack(blocks, format="csr")


def _shells(adjacency: sparse.csr_array, people: NDArray[np.integer], order: int) -> Iterator[sparse.csr_array]:
    """Those exactly 0, 1, ..., `order` steps from each of `people`, until nobody is left to reach."""
    index_type = adjacency.indices.dtype
    entries = np.ones(len(people), np.bool_), people.astype(index_type), np.arange(len(people) + 1, dtype=index_type)
    reached = shell = sparse.csr_array(entries, shape=(len(people), adjacency.shape[0]))
    yield shell
    for _ in range(order):
        shell = (shell @ adjacency) > reached
        if not shell.nnz:
            return
        yield shell
        reached = reached + shell


def _check_sample(adjacency: sparse.csr_array, order: int) -> None:
    """Refuse a hopeless case before it fills the memory, from the reach of people spread through the network."""
    n = adjacency.shape[0]
    reach = np.zeros(_SAMPLE, np.int64)
    for shell in _shells(adjacency, np.arange(_SAMPLE) * n // _SAMPLE, order):
        reach += np.diff(shell.indptr)
        # A few hubs in the sample must not speak for everyone.
        _check_pairs(int(np.sort(reach)[:-4].sum()) * n // _SAMPLE, order)


def _check_pairs(pairs: int, order: int) -> None:
    if pairs > MAX_PAIRS:
        raise ValueError(
            f"the neighbourhoods of order {order} hold more than {MAX_PAIRS:,} pairs of people, "
            "too many to keep in memory; use a lower order, fewer people or fewer edges"
        )
