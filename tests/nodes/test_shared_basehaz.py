"""A `basehaz` that is the same for everyone is integrated once, with the same results."""

import numpy as np
import pytest
from support import model

from simdag_cli.backends.numpy import basehaz
from simdag_cli.numerics.hazards.integral import TOLERANCE

pytestmark = pytest.mark.filterwarnings("ignore:`T_status` is:simdag_cli.SimdagWarning")


def cox(hazard, follow_up):
    nodes = "{name: X, type: rnorm, sd: 2}, {name: U, type: runif, min: 1, max: 2}"
    return model(f"nodes: [{nodes}, {{name: T, type: cox, formula: X, basehaz: '{hazard}', {follow_up}}}]")


@pytest.mark.parametrize("follow_up", ["max_time: 10", "max_time: 5 * U, left: 3 * (U - 1)"])
@pytest.mark.parametrize(
    "hazard",
    [
        "0.3 * exp(-t) + 0.05",
        "0.1 + 0.1 * sin(3 * t)",
        "0.02 * t^-0.9",
        "0.01 * t^2.5",
        "0.1 - 0.01 * t",
        "0.1 * sqrt(pmax(t - 2, 0))",
        "0.1 * (t %% 0.7)",
        "0.1 * floor(t)",
        "ifelse(t > 4, Inf, 0.01 * t)",
        "0",
    ],
)
def test_the_table_agrees_with_each_persons_own_integral(hazard, follow_up):
    shared, each = (cox(one, follow_up).simulate(n=300, seed=1) for one in (hazard, f"({hazard}) * (U > 0)"))
    assert shared.T_status.equals(each.T_status)
    assert shared.T_time.to_numpy() == pytest.approx(each.T_time.to_numpy(), rel=10 * TOLERANCE)


def test_nobody_is_integrated_alone(monkeypatch):
    monkeypatch.delattr(basehaz, "spend")
    assert cox("0.3 * exp(-t) + 0.05 * (t > 2)", "max_time: 10").simulate(n=5000, seed=1).T_status.any()


@pytest.mark.parametrize("hazard", ["0.01 * (2 + sin(t / 3))", "0.01 * (t %% 7)"])
def test_a_time_does_not_depend_on_how_long_others_are_followed(hazard):
    few, many = (cox(hazard, "max_time: 3 * .id").simulate(n=n, seed=1).T_time for n in (10, 200))
    assert np.array_equal(few, many[:10])


def test_entry_may_come_after_a_hazard_that_has_no_integral():
    shared, each = (cox(one, "left: 1, max_time: 9").simulate(n=50, seed=1) for one in ("1 / t", "(U > 0) / t"))
    assert shared.T_time.to_numpy() == pytest.approx(each.T_time.to_numpy(), rel=TOLERANCE)
