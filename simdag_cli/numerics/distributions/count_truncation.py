"""Exact draws from a law of counts restricted to the counts from `lower` to `upper`, both included."""

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions.continuous_tails import Floats, Parameter, aligned, log_between
from simdag_cli.numerics.distributions.count_laws import CountLaw

# With at least this much probability between the bounds, a uniform that is squeezed between them keeps enough digits.
_AMPLE_MASS = 1e-3
_LEAST_UNIFORM = 2.0**-53


def _counts_left(law: CountLaw, lower: Parameter, upper: Parameter) -> tuple[Floats, Floats]:
    """The least and the greatest count that can be drawn; NaN if a parameter is."""
    least, greatest = law.support()
    unknown = np.where(np.isnan(sum(vars(law).values())), np.nan, 0.0)
    return np.maximum(np.ceil(lower), least) + unknown, np.minimum(np.floor(upper), greatest) + unknown


def lacks_counts(law: CountLaw, lower: Parameter, upper: Parameter) -> NDArray[np.bool_]:
    """For whom no count between the bounds has any probability. NaN gives False."""
    first, last = _counts_left(law, lower, upper)
    return np.atleast_1d((first > last) | (first == np.inf))


def truncated_count(law: CountLaw, u: Floats, lower: Parameter, upper: Parameter) -> Floats:
    """The quantile given lower <= X <= upper; NaN for those who `lacks_counts`."""
    first, last = _counts_left(law, lower, upper)
    below = [law.log_tail(edge, upper=False) for edge in (first - 1, last)]
    start, mass = np.exp(below[0]), np.exp(below[1]) - np.exp(below[0])
    is_drawn = np.broadcast_to((first <= last) & (first < np.inf), u.shape)
    squeezed = np.where(is_drawn, np.clip(start + u * mass, _LEAST_UNIFORM, 1 - _LEAST_UNIFORM), 0.5)
    k = np.clip(law.quantile(squeezed), first, last)
    if (is_far := is_drawn & ((mass < _AMPLE_MASS) | (squeezed == _LEAST_UNIFORM))).any():
        above = [law.log_tail(edge, upper=True) for edge in (first - 1, last)]
        logp, logq = aligned(log_between(u, *below), log_between(u, *above))
        for is_upper, tail, is_smaller in ((False, logp, logp <= logq), (True, logq, logp > logq)):
            if (people := is_far & is_smaller).any():
                k[people] = law.of_people(people).from_log_tail(tail[people], upper=is_upper, guess=k[people])
    return np.where(is_drawn, np.clip(k, first, last), np.nan)
