"""Integrating a hazard over a fine grid, which is refined wherever the hazard has a jump or a corner.

Nothing here looks at the form of an expression. A function of time reports the outcome of each comparison and rounding
that it made, and where those differ between two points of the grid, bisection finds the place.
"""

from scipy.integrate import quad
from scipy.optimize import brentq

CELL = 0.25
JUST_AFTER = 1e-10
ROUNDING = 1e-12


def end_of_piece(pieces_at, start, stop):
    """The first time after `start`, and up to `stop`, at which `pieces_at` gives something new."""
    low = start + JUST_AFTER
    if low >= stop or (pieces := pieces_at(low)) == pieces_at(stop):
        return stop
    while stop - low > ROUNDING / 100:
        middle = (low + stop) / 2
        low, stop = (middle, stop) if pieces_at(middle) == pieces else (low, middle)
    return stop


def area(hazard, start, stop):
    """The integral of a hazard that is smooth between these times."""
    if stop <= start:
        return 0
    samples = {hazard(start + share * (stop - start)) for share in (0.13, 0.5, 0.91)}
    if len(samples) == 1:
        return samples.pop() * (stop - start)
    return quad(hazard, start, stop, epsabs=1e-11, epsrel=1e-10, full_output=True)[0]


def time_to_spend(budget, hazard, start, stop):
    """When the integral from `start` reaches `budget`, given that it does so by `stop`."""
    return brentq(lambda time: area(hazard, start, time) - budget, start, stop, xtol=1e-13)
