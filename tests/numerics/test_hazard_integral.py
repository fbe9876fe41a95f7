import numpy as np
import pytest
from scipy.special import erf

from simdag_cli.numerics.hazards import integral as hazard_integral
from simdag_cli.numerics.hazards.integral import RESOLUTION, TOLERANCE, spend

BUDGETS = np.r_[1e-9, 1e-4, np.random.default_rng(1).exponential(size=40), 37]
WEEKLY = 2 * np.pi / 7

# A rate, its integral from the start, the start and the stop.
CLOSED_FORMS = {
    "constant": (lambda t: 0.001, lambda t: 0.001 * t, 0, 730),
    "linear": (lambda t: 1e-5 * t, lambda t: 5e-6 * (t * t - 9), 3, 730),
    "weibull 0.5": (lambda t: 0.05 * t**-0.5, lambda t: 0.1 * t**0.5, 0, 730),
    "weibull 1.5": (lambda t: 1.5e-3 * t**0.5, lambda t: 1e-3 * t**1.5, 0, np.inf),
    "weibull 5.5": (lambda t: 5.5 * t**4.5, lambda t: t**5.5, 0, 730),
    "weibull 0.1 and a constant": (lambda t: 0.1 * t**-0.9 + 0.01, lambda t: t**0.1 + 0.01 * t, 0, 730),
    "singular at a later start": (
        lambda t: 0.05 * (t - 500) ** -0.5 + 0.01,
        lambda t: 0.1 * (t - 500) ** 0.5 + 0.01 * (t - 500),
        500,
        730,
    ),
    "singular just before the start": (lambda t: 0.5 * t**-0.5, lambda t: t**0.5 - 1e-6, 1e-12, 730),
    "uniform lifetime": (lambda t: 1 / (1 - t), lambda t: -np.log1p(-t), 0, 1 - 1e-6),
    "gompertz": (lambda t: 1e-9 * np.exp(t), lambda t: 1e-9 * np.expm1(t), 0, 1e6),
    "gompertz that overflows": (lambda t: np.exp(1e4 * t), lambda t: np.expm1(1e4 * t) / 1e4, 0, np.inf),
    "gompertz with a cure": (lambda t: np.exp(-t), lambda t: -np.expm1(-t), 0, np.inf),
    "tiny": (lambda t: 1e-12, lambda t: 1e-12 * t, 0, np.inf),
    "sine": (
        lambda t: 0.001 * (1 + np.sin(WEEKLY * t)),
        lambda t: 0.001 * (t + 2 * np.sin(WEEKLY * t / 2) ** 2 / WEEKLY),
        0,
        730,
    ),
    "kink": (lambda t: np.maximum(t - 5.3, 0), lambda t: np.maximum(t - 5.3, 0) ** 2 / 2, 0, 730),
    "many kinks": (
        lambda t: 0.05 * np.abs(np.sin(t)),
        lambda t: 0.1 * (t // np.pi + np.sin(t % np.pi / 2) ** 2),
        0,
        40,
    ),
    "alternate weeks": (
        lambda t: 0.01 * (t // 7 % 2),
        lambda t: 0.01 * (7 * (t // 14) + np.maximum(t % 14 - 7, 0)),
        0,
        200,
    ),
    "stairs": (lambda t: 0.002 * np.floor(t), lambda t: 0.002 * np.floor(t) * (t - (np.floor(t) + 1) / 2), 0, 40),
    "bump": (lambda t: np.exp(-(((t - 400) / 2) ** 2)), lambda t: np.pi**0.5 * (1 + erf((t - 400) / 2)), 0, 730),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name):
    rate, integral, start, stop = CLOSED_FORMS[name]

    def guarded(who, t):
        assert who.shape == t.shape
        assert start < t.min() <= t.max() < stop
        return rate(t)

    time, spent = spend(guarded, start, stop, BUDGETS)
    hit = time < np.inf
    assert hit.any()
    assert ((start < time[hit]) & (time[hit] <= stop)).all()
    assert (spent[hit] == BUDGETS[hit]).all()
    # A time is a float, so the exact one need only lie between its neighbours.
    assert (integral(np.nextafter(time[hit], 0)) <= spent[hit] * (1 + TOLERANCE) + 1e-15).all()
    assert (integral(np.nextafter(time[hit], np.inf)) >= spent[hit] * (1 - TOLERANCE) - 1e-15).all()
    assert (spent[~hit] < BUDGETS[~hit]).all()
    if not hit.all():
        np.testing.assert_allclose(spent[~hit], integral(stop), rtol=TOLERANCE)


@pytest.mark.parametrize(("before", "after"), [(0, 1), (5, 1), (1, 1.00001), (1, 0)])
def test_a_jump_is_found_anywhere_even_beside_the_edge_of_a_panel(before, after):
    offsets = 10.0 ** -np.arange(2, 14)
    edges = [offsets, 0.25 - offsets, [0.25], 0.25 + offsets, 10 - offsets]
    jumps = np.concatenate([*edges, np.linspace(0.01, 9.99, 200)])
    _, spent = spend(lambda who, t: np.where(t < jumps[who], before, after), 0, 10, np.full(len(jumps), np.inf))
    np.testing.assert_allclose(spent, before * jumps + after * (10 - jumps), rtol=TOLERANCE, atol=1e-12)


@pytest.mark.parametrize("height", [0, 3])
def test_a_bump_or_dip_of_the_stated_width_is_always_seen(height):
    begins = np.geomspace(1e-3, 700, 500)
    ends = begins + RESOLUTION * (1 + begins)

    def rate(who, t):
        return np.where((begins[who] < t) & (t < ends[who]), height, 1)

    _, spent = spend(rate, 0, 730, np.full(500, np.inf))
    np.testing.assert_allclose(spent, 730 + (height - 1) * (ends - begins), rtol=TOLERANCE)


def mixed_rate(scales):
    def rate(who, t):
        scale = scales[who]
        return scale * (1.1 + np.sin(t)) + (t > 50 * scale) * 0.2 + (scale > 0.15) * 0.1 / np.sqrt(t)

    return rate


def test_a_person_gets_the_same_bits_in_any_batch(monkeypatch):
    generator = np.random.default_rng(2)
    scales, budgets = generator.uniform(0, 0.3, 10), generator.exponential(2, size=10)
    starts, stops = generator.choice([0, 1.7], 10), generator.uniform(2, 20, 10)
    together = np.array(spend(mixed_rate(scales), starts, stops, budgets))
    assert 0 < np.isinf(together[0]).sum() < 10
    backwards = np.array(spend(mixed_rate(scales[::-1]), starts[::-1], stops[::-1], budgets[::-1]))
    np.testing.assert_array_equal(backwards[:, ::-1], together)
    monkeypatch.setattr(hazard_integral, "_PEOPLE_AT_ONCE", 1)
    np.testing.assert_array_equal(spend(mixed_rate(scales), starts, stops, budgets), together)


def test_raising_stop_keeps_earlier_times():
    generator = np.random.default_rng(3)
    rate, budgets = mixed_rate(generator.uniform(0, 0.3, 500)), generator.exponential(size=500)
    short, _ = spend(rate, 0, 8, budgets)
    long, _ = spend(rate, 0, np.inf, budgets)
    clear = long + (1 + long) / 4 < 8
    assert 0 < clear.sum() < (long <= 8).sum() < 500
    np.testing.assert_array_equal(short[clear], long[clear])
    np.testing.assert_allclose(short, np.where(long <= 8, long, np.inf), rtol=TOLERANCE)


def test_an_infinite_rate_spends_any_budget_at_once():
    time, _ = spend(lambda who, t: np.where(t > 3, np.inf, 0.1), [0, 0, 5], 9, [0.2, 30, 30])
    np.testing.assert_allclose(time, [2, 3, 5], rtol=1e-14)
    assert time[2] > 5


def test_empty_intervals_and_budgets_never_ask_for_the_rate():
    time, spent = spend(lambda who, t: pytest.fail("asked"), 2, [2, 1, np.nextafter(2, 3), 9], [1, 1, 1, 0])
    assert time.tolist() == [np.inf, np.inf, np.inf, np.nextafter(2, 3)]
    assert not spent.any()
    assert spend(lambda who, t: pytest.fail("asked"), [], [], [])[0].size == 0


def test_a_rate_of_zero_never_ends():
    time, spent = spend(lambda who, t: 0 * t, 0, np.inf, 1)
    assert (time.tolist(), spent.tolist()) == ([np.inf], [0])


@pytest.mark.parametrize("value", [-1, np.nan])
def test_a_bad_rate_is_refused(value):
    with pytest.raises(ValueError, match=f"a rate must be 0 or more, but is {value} at t = 2"):
        spend(lambda who, t: np.where(t > 2, value, 0), 0, 9, 1)


@pytest.mark.parametrize("arguments", [(np.inf, np.inf, 1), (0, np.nan, 1), (0, 1, np.nan)])
def test_bad_bounds_are_refused(arguments):
    with pytest.raises(ValueError, match="must be finite, and its stop and budget must not be NA"):
        spend(lambda who, t: t, *arguments)


def test_a_rate_that_never_settles_is_refused(monkeypatch):
    monkeypatch.setattr(hazard_integral, "MAX_PANELS", 200)
    with pytest.raises(ValueError, match="the rate changes too often to integrate: 200 panels reach only t = "):
        spend(lambda who, t: 1 + np.sin(1e6 * t), 0, 9, 1)
