"""Hides the delimiters and line breaks that stand within quotes, so that text can be split without regard to quotes.

Each byte of the text is one bit here, so that NumPy works on 64 of them at a time.
"""

import numpy as np
from numpy.typing import NDArray

HIDDEN_DELIMITER, HIDDEN_LF = "\x1f", "\x1e"

_Bits = NDArray[np.uint64]
_WORD = 64
_LAST = _WORD - 1


def with_quoted_signs_hidden(codes: NDArray[np.uint8], delimiter: str) -> NDArray[np.uint8] | None:
    """Whole lines with their quoted signs replaced, or None if some quote stands in the middle of a cell."""
    flags = np.zeros(len(codes) + -len(codes) % _WORD, np.bool_)  # whole words, and used for each sign in turn
    quotes, delimiters, line_ends = (_bits(codes, sign, flags) for sign in ('"', delimiter, "\n"))
    in_quotes = _odd_so_far(quotes)
    may_adjoin = quotes | delimiters | line_ends
    may_open = (may_adjoin << 1) | np.append(np.uint64(1), may_adjoin[:-1] >> _LAST)
    may_close = (may_adjoin >> 1) | np.append(may_adjoin[1:] << _LAST, np.uint64(0))
    if (quotes & in_quotes & ~may_open).any() or (quotes & ~in_quotes & ~may_close).any():
        return None
    for signs, hidden in ((delimiters, HIDDEN_DELIMITER), (line_ends, HIDDEN_LF)):
        if (found := signs & in_quotes).any():
            is_found = np.unpackbits(found.view(np.uint8), count=len(codes), bitorder="little").view(np.bool_)
            codes = codes.copy()
            codes[is_found] = ord(hidden)
    return codes


def _bits(codes: NDArray[np.uint8], sign: str, flags: NDArray[np.bool_]) -> _Bits:
    np.equal(codes, ord(sign), out=flags[: len(codes)])
    return np.packbits(flags, bitorder="little").view(np.uint64)


def _odd_so_far(bits: _Bits) -> _Bits:
    """The bits up to which, inclusively, an odd number is set."""
    odd = bits.copy()
    for distance in (1, 2, 4, 8, 16, 32):
        odd ^= odd << distance
    after_odd_words = np.logical_xor.accumulate(odd[:-1] >> _LAST == 1)
    odd[1:] ^= after_odd_words * ~np.uint64(0)
    return odd
