"""A comparison is fair only if both sides simulate the same thing."""

import by_hand
import numpy as np
import pytest
import workloads
from support import Z_LIMIT

import simdag_cli

N = 3000
VACCINE = workloads.SPECS / "covid.yaml"


def assert_alike(ours, theirs):
    error = np.sqrt((ours.var() + theirs.var()) / N)
    assert abs(ours.mean() - theirs.mean()) <= Z_LIMIT * error + 1e-9


@pytest.mark.parametrize(
    ("spec", "options", "script"),
    [
        (VACCINE, {}, lambda: by_hand.vaccine(N, 200)),
        (VACCINE, {"keep_only_first": False}, lambda: by_hand.vaccine(N, 200, first_only=False)),
        (workloads.DRIFT, {}, lambda: by_hand.vaccine(N, 200, drift=1e-5, first_only=False)),
        (workloads.ring_of_events(10), {}, lambda: by_hand.ten_events(N, 200)),
        (workloads.CONFOUNDING, {}, lambda: by_hand.confounding(N, 200)),
    ],
)
def test_over_time(spec, options, script):
    ours = simdag_cli.load(spec).simulate(n=N, max_t=200, seed=1, **options)
    people, *columns = script()
    for name, column in zip(ours.columns[1:], columns, strict=True):
        assert_alike(np.bincount(ours[".id"] - 1, ours[name]), np.bincount(people - people.min(), column))


@pytest.mark.parametrize("pace_sd", [0.0, 0.3])
@pytest.mark.parametrize("module", ["by_hand", "compiled"])
def test_ageing(module, pace_sd):
    script = pytest.importorskip(module, reason="needs the extra `benchmark`").ageing
    ours = simdag_cli.load(workloads.ageing(pace_sd)).simulate(n=N, max_t=730, seed=1)
    for name, column in zip(ours.columns[1:], script(N, 730, pace_sd), strict=True):
        assert_alike(ours[name].astype(float).fillna(0), column)


@pytest.mark.parametrize("module", ["by_hand", "compiled"])
def test_feedback(module):
    script = pytest.importorskip(module, reason="needs the extra `benchmark`").feedback
    ours = simdag_cli.load(workloads.FEEDBACK).simulate(n=N, max_t=120, seed=1)
    for name, column in zip(ours.columns[1:], script(N, 120), strict=True):
        assert_alike(ours[name].astype(float).fillna(0), column)


def test_cross_section():
    ours = simdag_cli.load(workloads.SPECS / "cross_section.yaml").simulate(n=N, seed=1)
    for name, column in zip(ours, by_hand.cross_section(N), strict=True):
        assert_alike(ours[name].to_numpy(float), column)


def test_epidemic():
    ours = simdag_cli.load(workloads.EPIDEMIC).simulate(n=N, max_t=100, seed=1).I_time.notna().mean()
    # The final size solves z = 1 - exp(-R z), with R = 10 (1 - 0.97^7); its standard deviation here is 0.015.
    assert [ours, (by_hand.epidemic(N, 100) > 0).mean()] == pytest.approx([0.775, 0.775], abs=Z_LIMIT * 0.015)
