"""Deals units out to arms in a fixed ratio. Recorded seeds depend on each step here."""

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics import keyed

Counts = NDArray[np.intp]
Floats = NDArray[np.float64]

# Streams under the key of a stratum or a block.
_ORDER_OF_ARMS, _REMAINDER, _BLOCK_SIZE, _PLACE_IN_BLOCK = (keyed.digest("balance", part)[0] for part in range(4))


def balanced(group: Counts, group_keys: keyed.Keys, lots: Floats, ratio: Floats) -> Counts:
    """Each unit's arm. Within its group, units stand in the order of their `lots` and the line is cut by `ratio`.

    `ratio` may have a row for each. One random offset rounds all the cuts of a group (systematic sampling), so
    an arm gets its share rounded up or down, and exactly its share on average. Arms come in random order, so that
    any of them can share the remainder.
    """
    ratio = _for_each(ratio, group_keys)
    sizes = np.bincount(group, minlength=len(group_keys))
    rank = _places(group, np.lexsort((lots, group)), sizes)
    arms = keyed.uniforms(group_keys[:, None], _ORDER_OF_ARMS, np.arange(ratio.shape[1])).argsort(axis=1, kind="stable")
    bounds = np.take_along_axis(ratio, arms, axis=1).cumsum(axis=1)
    total = bounds[:, -1:]
    whole, rest = np.divmod(bounds[:, :-1] * sizes[:, None], total)
    cuts = whole + (keyed.uniforms(group_keys, _REMAINDER)[:, None] * total < rest)
    turn = np.zeros(len(group), np.intp)
    for cut in cuts.T:
        turn += rank >= cut[group]
    return arms[group, turn]


def permuted_blocks(stratum: Counts, stratum_keys: keyed.Keys, block_sizes: Counts, ratio: Floats) -> Counts:
    """Each unit's arm, from its stratum's list of balanced blocks. Units take the next free place, in their order."""
    units = np.bincount(stratum, minlength=len(stratum_keys))
    most_blocks = -(-units // block_sizes.min())
    owner, number = _numbered(most_blocks)
    keys = keyed.unit_keys(stratum_keys[owner], 0, number)
    sizes = block_sizes[(keyed.uniforms(keys, _BLOCK_SIZE) * len(block_sizes)).astype(np.intp)]
    block, place = _numbered(sizes)
    lots = keyed.uniforms(keys[block], _PLACE_IN_BLOCK, place)
    lists = balanced(block, keys, lots, _for_each(ratio, stratum_keys)[owner])
    start_of_list = _starts(sizes)[_starts(most_blocks)]
    return lists.take(start_of_list.take(stratum) + _places(stratum, stratum.argsort(kind="stable"), units))


def divides(block_size: Floats | float, ratio: Floats) -> NDArray[np.bool_]:
    """Whether a block holds a whole number of each arm. The arms run along the last axis."""
    counts = block_size * ratio / ratio.sum(axis=-1, keepdims=True)
    fits: NDArray[np.bool_] = np.asarray(np.isclose(counts, counts.round(), rtol=1e-9, atol=0).all(axis=-1))
    return fits


def _for_each(ratio: Floats, group_keys: keyed.Keys) -> Floats:
    return np.broadcast_to(ratio, (len(group_keys), ratio.shape[-1]))


def _starts(sizes: Counts) -> Counts:
    starts: Counts = sizes.cumsum() - sizes
    return starts


def _numbered(sizes: Counts) -> tuple[Counts, Counts]:
    """For groups of these sizes, laid end to end: each member's group, and its place in it."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - _starts(sizes)[group]


def _places(group: Counts, order: Counts, sizes: Counts) -> Counts:
    """Each unit's place within its group, given an order that sorts the units by group."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places - _starts(sizes)[group]
