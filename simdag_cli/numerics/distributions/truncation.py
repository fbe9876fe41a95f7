"""Exact draws from a law restricted to the closed interval from `lower` to `upper`."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions.continuous_law import Law
from simdag_cli.numerics.distributions.continuous_tails import Floats, Parameter, aligned, log_between
from simdag_cli.numerics.distributions.count_laws import CountLaw
from simdag_cli.numerics.distributions.count_truncation import lacks_counts, truncated_count

# When the tail probability changes by a smaller share than this across the interval, rounding costs the inverse more
# accuracy than treating the density as flat does.
_NARROW = 3e-8


def lacks_mass(law: Law | CountLaw, lower: Parameter, upper: Parameter) -> NDArray[np.bool_]:
    """For whom the interval has no probability; the result broadcasts against the people. NaN gives False."""
    if isinstance(law, CountLaw):
        return lacks_counts(law, lower, upper)
    return _lacks_mass(law.atom(), lower, upper, law.log_cdf(upper), law.log_sf(lower))


def _lacks_mass(
    atom: Floats, lower: Parameter, upper: Parameter, below_upper: Floats, above_lower: Floats
) -> NDArray[np.bool_]:
    empty = (lower >= upper) | (below_upper == -np.inf) | (above_lower == -np.inf)
    known = ~np.isnan(below_upper + above_lower)
    return known & np.where(np.isnan(atom), empty, (atom < lower) | (atom > upper))


def _of_people(law: Any, people: NDArray[np.bool_]) -> Law:
    arrays = {name: value for name, value in vars(law).items() if np.ndim(value)}
    part: Law = copy(law)
    vars(part).update({name: np.broadcast_to(value, people.shape)[people] for name, value in arrays.items()})
    return part


def _is_flat(law: Law, middle: Parameter, below: list[Floats], above: list[Floats]) -> NDArray[np.bool_]:
    """Whether the interval holds a tiny share of its tail, and its middle halves that share."""
    low = below[1] < above[0]
    start, end = np.where(low, below[0], above[0]), np.where(low, below[1], above[1])
    narrow: NDArray[np.bool_] = np.abs(end - start) < _NARROW
    if not narrow.any():
        return narrow
    halfway = np.where(low, law.log_cdf(middle), law.log_sf(middle))
    narrow &= np.abs(halfway - (start + end) / 2) <= 1e-13 * np.abs(start)
    return narrow


def truncated_quantile(law: Law | CountLaw, u: Floats, lower: Parameter, upper: Parameter) -> Floats:
    """The quantile given lower <= X <= upper, with infinities for absent bounds; NaN for those who `lacks_mass`."""
    if isinstance(law, CountLaw):
        return truncated_count(law, u, lower, upper)
    below = [law.log_cdf(lower), law.log_cdf(upper)]
    above = [law.log_sf(lower), law.log_sf(upper)]
    logp, logq = aligned(log_between(u, *below), log_between(u, *above))
    x = np.full(logp.shape, np.nan)
    low, high = logp <= logq, logp > logq
    if low.any():
        x[low] = _of_people(law, low).from_log_cdf(logp[low])
    if high.any():
        x[high] = _of_people(law, high).from_log_sf(logq[high])
    flat = _is_flat(law, (lower + upper) / 2, below, above)
    if flat.any():
        x = np.where(flat, lower + u * (upper - lower), x)
    empty = _lacks_mass(law.atom(), lower, upper, below[1], above[0])
    return np.where(empty, np.nan, np.clip(x, lower, upper))
