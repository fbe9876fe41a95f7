"""The random scheme: every draw is a pure function of seed, replicate, stream, unit and counter.

Recorded seeds depend on each bit of this file. A change needs a new `SCHEME_VERSION`, with the old one kept.
"""

import hashlib
import json

import numpy as np
from numpy.typing import ArrayLike, NDArray

SCHEME_VERSION = 1

Keys = NDArray[np.uint64]

# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
GAMMA = 0x9E3779B97F4A7C15
MULTIPLIERS = [np.array(word, np.uint64) for word in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)]
SHIFTS = [np.array(bits, np.uint64) for bits in (30, 27, 31)]
SPARE_BITS = np.array(12, np.uint64)
BITS_OF_ONE = np.array(0x3FF0000000000000, np.uint64)
JUST_UNDER_ONE = 1 - 2.0**-53


def digest(*parts: str | int) -> tuple[int, int]:
    """Two 64-bit words from BLAKE2b, such as those of a seed and replicate, or of a seed, node and purpose."""
    hashed = hashlib.blake2b(json.dumps([SCHEME_VERSION, *parts]).encode(), digest_size=16).digest()
    return int.from_bytes(hashed[:8], "little"), int.from_bytes(hashed[8:], "little")


def _mix(state: Keys) -> Keys:
    """SplitMix64's output function, in place."""
    shifted = state >> SHIFTS[0]
    state ^= shifted
    state *= MULTIPLIERS[0]
    np.right_shift(state, SHIFTS[1], out=shifted)
    state ^= shifted
    state *= MULTIPLIERS[1]
    np.right_shift(state, SHIFTS[2], out=shifted)
    state ^= shifted
    return state


def unit_keys(first: ArrayLike, second: ArrayLike, units: NDArray[np.integer]) -> Keys:
    """The keys of people, groups or other numbered units, under the two words of their replicate's digest.

    Two rounds use all 128 bits, so that no replicate is a shifted copy of another.
    """
    state = units.astype(np.uint64) * np.uint64(GAMMA)
    state += np.asarray(first, np.uint64)
    state = _mix(state)
    state += np.asarray(second, np.uint64)
    return _mix(state)


def offset(stream: int, counter: int) -> np.uint64:
    """What is added to a key for its number `counter` in a stream."""
    return np.uint64((int(stream) + int(counter) * GAMMA) % 2**64)


def uniforms(keys: Keys, stream: int | Keys, counter: int | NDArray[np.integer] = 0) -> NDArray[np.float64]:
    """Each key's uniform number `counter` in a stream; keys and counters broadcast.

    With an array of counters, there may be a stream for each.
    Values are odd multiples of 2^-53, so they lie strictly between 0 and 1 and `1 - u` is exact.
    """
    if isinstance(counter, np.ndarray):
        state = keys + counter.astype(np.uint64) * np.uint64(GAMMA)
        state += np.asarray(stream, np.uint64)
    else:
        state = keys + offset(int(stream), counter)
    state = _mix(state)
    state >>= SPARE_BITS
    state |= BITS_OF_ONE
    values = state.view(np.float64)
    values -= JUST_UNDER_ONE
    return values
