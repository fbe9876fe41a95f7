"""In continuous time, a comparison of a monotone curve is located as exactly as one of a line."""

import numpy as np
import pytest
from support import program, simulate

# Each holds just where the second does, also in being NA.
TWINS = [
    ("t^2 > 4", "t > 2"),
    ("4 * U >= t^2", "t <= 2 * sqrt(U)"),
    ("(t - 2)^2 < U - 0.5", "U > 0.5 & abs(t - 2) < sqrt(abs(U - 0.5))"),
    ("(t - 2)^3 > -U^3", "t > 2 - U"),
    ("exp(0.5 * t) > 2 & exp(0.5 * t) < 2.001", "t > 2 * log(2) & t < 2 * log(2.001)"),
    ("exp(t) > -U", "TRUE"),
    ("log(t) > 1", "t > exp(1)"),
    ("log(t - U) < 0", "ifelse(t >= U, t < U + 1, NA)"),
    ("sqrt(3 - t) > U", "ifelse(t <= 3, t < 3 - U^2, NA)"),
    ("plogis(U - t) > 0.5", "t < U"),
    ("plogis(t) < 1 + U", "TRUE"),
    ("pnorm(t - 2) >= U", "t >= 2 + qnorm(U)"),
    ("U - 0.5^t * -3 < 2", "t > log2(3 / (2 - U))"),
    ("1 - exp(-t^1.5 / 2) > U", "t > (-2 * log(1 - U))^(2/3)"),
    ("log10(1 + t) + U > log2(2)", "t > 10^(1 - U) - 1"),
]
TEMPLATES = {
    "rate": "td_nodes: [{{name: Y, type: next_time, rate: 'ifelse({}, 900, 0.1, na = 0.4)'}}]",
    "removal": "td_nodes: [{{name: Y, type: next_time, rate: 0.1}}]\nrun: {{remove_if: 't > 0.1 & !({})'}}",
}
PEOPLE = "nodes: [{name: U, type: runif}]\n"


@pytest.mark.parametrize("where", TEMPLATES)
@pytest.mark.parametrize(("curve", "line"), TWINS)
def test_it_gives_the_data_of_its_straight_twin(curve, line, where):
    specs = [PEOPLE + TEMPLATES[where].format(test) for test in (curve, line)]
    assert not program(specs[0]).plan.pace.nodes["Y"].obstacle
    ours, twin = (simulate(spec, n=100, max_t=4) for spec in specs)
    np.testing.assert_allclose(ours.to_numpy(float), twin.to_numpy(float), rtol=1e-9)


def test_a_narrow_window_in_a_baseline_hazard_is_found():
    spec = "nodes: [{name: T, type: cox, formula: 0, max_time: 900, basehaz: 1e9 * (t^2 > 4e5 & t^2 < 4e5 + 1)}]"
    assert simulate(spec, n=20).T_time.to_numpy() == pytest.approx(np.sqrt(4e5))


@pytest.mark.parametrize("curve", ["U * exp(t) > 2", "t^2 - t > 1", "1 / t > 2", "(-2)^t > 1", "exp(t) > t + 2"])
def test_others_are_still_said_to_be_unforeseen(curve):
    assert program(PEOPLE + TEMPLATES["rate"].format(curve)).plan.pace.nodes["Y"].unforeseen
