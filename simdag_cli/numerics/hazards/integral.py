"""Event times under any hazard: integrate each person's rate until it has spent their budget.

Each person marches from `start` in panels whose widths follow only from their own rate and budget. SciPy's
integrators take one integral at a time, or refine a whole batch together, so that people would affect each other.
Recorded seeds depend on the constants here and in `panels`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simdag_cli.numerics.hazards import panels
from simdag_cli.numerics.hazards.panels import Floats, People, Rate

# The relative error of the integral. One below _NEGLIGIBLE * min(budget, 1) has the absolute error allowed there.
# Beside a singularity at a time other than 0, the spacing of floats may set a coarser limit.
TOLERANCE = 1e-8
# A bump or dip is sure to be seen if it lasts longer than RESOLUTION * (1 + the time from `start` to it).
RESOLUTION = 1 / 40
# With no `stop`, a budget that is not spent this long after `start` never is.
HORIZON = 1e15
MAX_PANELS = 50_000

_PANEL_TOLERANCE = TOLERANCE / 100
_NEGLIGIBLE = 1e-4
# No two nodes are more than a tenth of a panel apart.
_WIDEST = 10 * RESOLUTION
_NARROWEST = 1e-200
_NARROWEST_IN_FLOATS = 4
_PEOPLE_AT_ONCE = 4096
# The panel after one whose strain was below each bound is wider by that factor.
_EASY_STRAIN, _EASY_GROWTH = 1e-4, 2.0
_FAIR_STRAIN, _FAIR_GROWTH = 0.03, 1.25
# A first panel that fails probably holds a singularity, and is narrowed faster than by half.
_FIRST_NARROWING = 16
# A sine has four turning points and zeros in a period, and they stand for all later ones.
_CENTRES_PER_PANEL = 4
# A bump may be 0 at its centre, as x²·exp(-x²) is. So the rate is also read at these shares of 1 + t beside it.
_DISTANCES = 8.0 ** -np.arange(2, 10)
_AROUND_CENTRE = np.concatenate([-_DISTANCES, [0], _DISTANCES])[:, None]
# After so many panels, a person has stalled if they covered less than this share of the way to a NaN.
_PANELS_BETWEEN_CHECKS = 128
_STALLED_SHARE = 1 / 16
_POINTS_AHEAD = 256


class Centres(NamedTuple):
    """Times at which a narrow bump may stand: `first` + k·`period` for any whole k, with an entry for each person."""

    first: Floats
    period: Floats | None = None


class IntegrationError(ValueError):
    """The rate of the person at position `who` cannot be integrated, because of what it does at `time`."""

    def __init__(self, problem: str, who: int, time: float) -> None:
        super().__init__(problem)
        self.who, self.time = who, time


def spend(
    rate: Rate,
    start: ArrayLike,
    stop: ArrayLike,
    budget: ArrayLike,
    centres: Sequence[Centres] = (),
    on_invalid: Callable[[People, Floats], None] | None = None,
) -> tuple[Floats, Floats]:
    """The first time in (start, stop] at which the integral of the rate reaches the budget, and the amount spent.

    Someone who never reaches it gets an infinite time and their whole integral. The three arrays broadcast to one
    value a person. `rate(who, t)` gives the rates of the people at positions `who`, which may repeat, at times
    strictly between their `start` and `stop`; it may be asked about times a little after the event.

    A rate that is negative or NaN is an error. With `on_invalid`, that is told who and when, and the rate counts as 0.

    A person's result is the same to the bit in any batch. Raising `stop` changes no bit of a time t for which
    t + (1 + t - start) / 4 is before the old `stop`, and moves a later one only within the tolerance.
    """
    integrand = _Integrand(rate, centres, on_invalid)
    starts, stops, budgets = np.broadcast_arrays(*(np.array(x, np.float64, ndmin=1) for x in (start, stop, budget)))
    if not np.isfinite(starts).all() or np.isnan(stops).any() or np.isnan(budgets).any():
        raise ValueError("the start of a hazard's integral must be finite, and its stop and budget must not be NA")
    stops = np.where(stops == np.inf, starts + HORIZON, stops)
    soonest = np.nextafter(starts, np.inf)
    time = np.where((budgets <= 0) & (starts < stops), soonest, np.inf)
    spent = np.zeros(len(time))
    (marching,) = np.nonzero((budgets > 0) & (soonest < stops))
    # A panel that overflows is narrowed like any other that fails.
    with np.errstate(all="ignore"):
        for first in range(0, len(marching), _PEOPLE_AT_ONCE):
            who = marching[first : first + _PEOPLE_AT_ONCE]
            time[who], spent[who] = _march(integrand, who, starts[who], stops[who], budgets[who])
    return time, spent


@dataclass
class _Integrand:
    """A rate, with where to look for its bumps and whom to tell of its invalid values."""

    rate: Rate
    centres: Sequence[Centres]
    on_invalid: Callable[[People, Floats], None] | None

    def unchecked(self, who: People, times: Floats) -> Floats:
        return np.broadcast_to(np.asarray(self.rate(who, times), np.float64), times.shape)

    def __call__(self, who: People, times: Floats) -> Floats:
        values = self.unchecked(who, times)
        if values.min() >= 0:
            return values
        invalid = ~(values >= 0)
        if self.on_invalid is None:
            bad = np.argmax(invalid)
            problem = f"a rate must be 0 or more, but is {values[bad]:g} at t = {times[bad]:g}"
            raise IntegrationError(problem, who[bad], times[bad])
        self.on_invalid(who[invalid], times[invalid])
        return np.where(invalid, 0.0, values)


@dataclass
class _Front:
    """Those still marching: each has spent `spent` up to `left`, and next tries `width`, but no further than `edge`."""

    slot: People
    who: People
    start: Floats
    stop: Floats
    budget: Floats
    spent: Floats
    left: Floats
    width: Floats
    edge: Floats
    left_at_last_check: Floats

    def only(self, kept: NDArray[np.bool_]) -> "_Front":
        return _Front(*(column[kept] for column in vars(self).values()))


@dataclass
class _Panel:
    """One panel for each person. `power` is NaN unless the integral is that of a power law."""

    right: Floats
    times: Floats
    values: Floats
    integral: Floats
    power: Floats
    # The avoidable error as a share of what is allowed: the panel passes if it is at most 1.
    strain: Floats


def _march(rate: _Integrand, who: People, start: Floats, stop: Floats, budget: Floats) -> tuple[Floats, Floats]:
    size = len(who)
    widths = np.full(size, _WIDEST)
    front = _Front(np.arange(size), who, start, stop, budget, np.zeros(size), start, widths, stop, start)
    spent = budget.copy()
    # The panels in which budgets run out are kept, to be solved together.
    left, right, share, power = np.full((4, size), np.nan)
    values = np.empty((panels.NODES, size))
    for count in range(1, MAX_PANELS + 1):
        panel = _measure(rate, front)
        passed = panel.strain <= 1
        total = np.where(passed, front.spent + panel.integral, front.spent)
        reached = total >= front.budget
        if reached.any():
            slots = front.slot[reached]
            left[slots], right[slots], power[slots] = front.left[reached], panel.right[reached], panel.power[reached]
            share[slots] = ((front.budget - front.spent) / panel.integral)[reached]
            values[:, slots] = panel.values[:, reached]
        ended = passed & ~reached & (panel.right == front.stop)
        spent[front.slot[ended]] = total[ended]
        front.spent = total
        _plan_next(rate, front, panel, passed)
        if (finished := reached | ended).all():
            return _event_times(left, right, values, share, power), spent
        if finished.any():
            front = front.only(~finished)
        if count % _PANELS_BETWEEN_CHECKS == 0:
            _check_for_stalling(rate, front)
    problem = f"the rate changes too often to integrate: {MAX_PANELS:,} panels reach only t = {front.left[0]:g}"
    raise IntegrationError(problem, front.who[0], front.left[0])


def _check_for_stalling(rate: _Integrand, front: _Front) -> None:
    """Gives up on someone who creeps towards a NaN.

    Before a ratio of two vanishing numbers becomes 0/0, it loses its digits one by one. Following that noise would
    take minutes.
    """
    progress, front.left_at_last_check = front.left - front.left_at_last_check, front.left
    reach = np.minimum(front.stop - front.left, _WIDEST * (1 + front.left - front.start))
    (slow,) = np.nonzero(progress < _STALLED_SHARE * reach)
    if not slow.size:
        return
    ahead = reach[slow, None] * (np.arange(1, _POINTS_AHEAD + 1) / (_POINTS_AHEAD + 1))
    times = front.left[slow, None] + ahead
    is_nan = np.isnan(rate.unchecked(front.who[slow].repeat(_POINTS_AHEAD), times.ravel())).reshape(times.shape)
    first = is_nan.argmax(axis=1)
    (stalled,) = np.nonzero(is_nan.any(axis=1) & (progress[slow] < _STALLED_SHARE * ahead[np.arange(slow.size), first]))
    if stalled.size:
        time = times[stalled[0], first[stalled[0]]]
        problem = f"it loses its precision from t = {front.left[slow[stalled[0]]]:.4g}, and is NaN at t = {time:.4g}"
        raise IntegrationError(problem, front.who[slow[stalled[0]]], time)


def _measure(rate: _Integrand, front: _Front) -> _Panel:
    grain = np.spacing(np.abs(front.left))
    narrowest = np.maximum(_NARROWEST_IN_FLOATS * grain, _NARROWEST)
    right = np.minimum(front.left + np.maximum(front.width, narrowest), front.edge)
    width = right - front.left
    times = panels.node_times(front.left, right)
    values = rate(np.tile(front.who, panels.NODES), times.reshape(-1)).reshape(times.shape)
    integral, error = panels.integrate(values, width)
    # Times are rounded to floats, which blurs the integral however narrow the panel is.
    blur = grain * np.ptp(values[1:-1], axis=0)
    strain = (error - blur) / _allowed_error(front, integral)
    strain[~np.isfinite(integral)] = np.inf
    if rate.centres:
        # The polynomial is a little less accurate at one point than in its integral, so it gets the whole tolerance.
        hidden = misfit_at_centres(rate.unchecked, rate.centres, front.who, front.left, right, values) * width
        allowed = _allowed_error(front, integral) * (TOLERANCE / _PANEL_TOLERANCE)
        strain[hidden - blur * panels.NODES > allowed] = np.inf
    power = np.full(len(width), np.nan)
    if (singular := (front.left == front.start) & ~(strain <= 1)).any():
        elapsed = times[:, singular] - front.start[singular]
        area, misfit, exponent = panels.integrate_power_law(values[:, singular], elapsed, width[singular])
        allowed = _allowed_error(front.only(singular), area) + (grain * values[-1])[singular]
        fits = (misfit <= allowed) & np.isfinite(area)
        fitted = np.flatnonzero(singular)[fits]
        integral[fitted], power[fitted], strain[fitted] = area[fits], exponent[fits], 0
    strain[np.minimum(front.width, width) <= narrowest] = 0
    return _Panel(right, times, values, integral, power, strain)


def misfit_at_centres(
    rate: Rate, centres: Sequence[Centres], who: People, left: Floats, right: Floats, values: Floats
) -> Floats:
    """For each panel, how far the rate at and beside the centres is from the polynomial through its `values`."""
    misfit = np.zeros(len(who))
    for first, period in centres:
        centre = first[who]
        if period is None:
            reach = _AROUND_CENTRE.max() * (1 + centre)
            (near,) = np.nonzero((left - reach < centre) & (centre < right + reach))
            times = centre[near] + _AROUND_CENTRE * (1 + centre[near])
        else:
            counts = np.ceil((left - centre) / period[who]) + np.arange(_CENTRES_PER_PANEL)[:, None]
            near, times = np.arange(len(who)), centre + counts * period[who]
        is_inside = (left[near] < times) & (times < right[near])
        if (inside := near[is_inside.nonzero()[1]]).size:
            at = times[is_inside]
            expected = panels.interpolate(values[:, inside], (at - left[inside]) / (right - left)[inside])
            # A NaN at the very centre, as in sin(x)/x, is no bump.
            np.fmax.at(misfit, inside, np.abs(rate(who[inside], at) - expected))
    return misfit


def _allowed_error(front: _Front, integral: Floats) -> Floats:
    """The error that each panel may have.

    It is relative to the budget at most, or an early event in a panel that grows steeply would be lost in it.
    """
    negligible = _NEGLIGIBLE * np.minimum(front.budget, 1)
    return _PANEL_TOLERANCE * np.minimum(np.maximum(front.spent + integral, negligible), front.budget)


def _plan_next(rate: Rate, front: _Front, panel: _Panel, passed: NDArray[np.bool_]) -> None:
    """Move past the panels that passed; end the others at a jump if they hold one, or else narrow them."""
    at_start = front.left == front.start
    growth = np.where(panel.strain < _FAIR_STRAIN, _FAIR_GROWTH, 1.0)
    growth[panel.strain < _EASY_STRAIN] = _EASY_GROWTH
    narrowed = (panel.right - front.left) / np.where(at_start, _FIRST_NARROWING, 2)
    front.left = np.where(passed, panel.right, front.left)
    widened = np.minimum(front.width * growth, _WIDEST * (1 + (front.left - front.start)))
    width = np.where(passed, widened, narrowed)
    front.edge = front.stop
    if (failed := ~passed & ~at_start).any():
        jumps = np.full(len(width), np.inf)
        jumps[failed] = panels.find_jumps(rate, front.who[failed], panel.times[:, failed], panel.values[:, failed])
        front.edge = np.minimum(front.stop, jumps)
        width = np.where(jumps < np.inf, front.width, width)
    front.width = width


def _event_times(left: Floats, right: Floats, values: Floats, share: Floats, power: Floats) -> Floats:
    """The time by which `share` of each panel's integral is spent, or infinity where there is no panel."""
    share = np.minimum(share, 1)
    # An infinite rate leaves the fraction at 0: it spends any budget at once.
    fraction = np.zeros(len(left))
    by_power = power > 0
    fraction[by_power] = np.exp(np.log(share[by_power]) / power[by_power])
    by_polynomial = (share > 0) & ~by_power
    if by_polynomial.any():
        fraction[by_polynomial] = panels.invert(values[:, by_polynomial], share[by_polynomial])
    time = np.clip(left + fraction * (right - left), np.nextafter(left, np.inf), right)
    return np.where(np.isnan(left), np.inf, time)
