"""Functions at the edges of their domains. The expected values are those that R 4.2 prints."""

import math
import warnings

import numpy as np
import pytest
from support import model

import simdag_cli
from simdag_cli.numerics import elementary
from simdag_cli.study.corrections import CORRECTIONS

INF, NA = math.inf, None
# For each formula of a, b and c: their values, then the result.
AS_IN_R = {
    "round(a, b)": [
        (0.15, 1, 0.1), (0.25, 1, 0.2), (0.35, 1, 0.3), (0.45, 1, 0.4), (-0.15, 1, -0.1), (2.675, 2, 2.67),
        (2.5, 0, 2), (1250, -2, 1200), (1.26, 0.5, 1.3), (1.26, 400, 1.26), (1.26, -400, 0), (1.26, INF, 1.26),
        (INF, 1, INF), (1e308, 2, 1e308), (NA, 1, NA), (1.26, NA, NA),
    ],
    "floor(log(a, b))": [(1000, 10, 3), (999, 10, 2), (1e15, 10, 15), (0, 10, -INF), (-1, 10, NA), (9, 3, 2)],
    "ceiling(log(a, base = b))": [(2**29, 2, 29), (0.001, 10, -3), (2**29 + 1, 2, 30)],
    "a %/% b": [(INF, 2, INF), (INF, -2, -INF), (INF, INF, NA), (1, 0, INF), (-1, INF, -1), (1, 0.1, 9), (7, 2, 3)],
    "a %% b": [(INF, 2, NA), (1, 0, NA), (1, INF, 1), (-1, INF, INF)],
    "a^b": [(-2, INF, NA), (-1, -INF, NA), (-INF, 1.5, NA), (-INF, 3, -INF), (1, NA, 1), (NA, 0, 1), (-8, 2, 64)],
    "as.integer(a)": [(INF, NA), (1e300, NA), (-1.9, -1)],
    "pnorm(a, b, c)": [
        (0, 0, -1, NA), (0, 0, 0, 1), (-1, 0, 0, 0), (INF, 0, INF, 1), (1, 0, INF, 0.5), (INF, INF, 1, NA),
        (0, INF, INF, 0), (NA, 0, 0, NA), (0, 0, NA, NA), (3, 3, 2, 0.5),
    ],
    "qnorm(a, b, c)": [
        (0.3, 0, -1, NA), (0, 0, 0, -INF), (1, -INF, 1, INF), (0.3, 2, 0, 2), (1, NA, 1, NA), (2, 0, 1, NA),
        (0.5, 3, 2, 3),
    ],
}  # fmt: skip


def text(value):
    return "NA" if value is None else repr(float(value)).replace("inf", "Inf")


def results(nodes, n):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simdag_cli.SimdagWarning)
        spec = {"nodes": [{"name": name, "type": "identity", "formula": formula} for name, formula in nodes.items()]}
        return simdag_cli.load(spec).table(n=n, seed=1)["result"].to_pylist()


@pytest.mark.parametrize("formula", AS_IN_R)
def test_values_that_differ_by_person(formula):
    *arguments, expected = zip(*AS_IN_R[formula], strict=True)
    cases = [", ".join(f".id == {row}, {text(one)}" for row, one in enumerate(column, 1)) for column in arguments]
    nodes = {name: f"case_when({case})" for name, case in zip("abc", cases, strict=False)}
    assert results({**nodes, "result": formula}, len(expected)) == list(expected)


@pytest.mark.parametrize("formula", AS_IN_R)
def test_constants_are_folded_to_the_same_values(formula):
    for *arguments, expected in AS_IN_R[formula]:
        params = dict(zip("abc", map(text, arguments), strict=False))
        spec = {"params": {**params, "result": formula}, "nodes": [{"name": "X", "type": "rnorm"}]}
        found = simdag_cli.load(spec)._program.plan.params["result"].constant
        assert np.isnan(found) if expected is None else found == expected, arguments


def test_a_negative_sd_gives_a_warning():
    with pytest.warns(simdag_cli.SimdagWarning, match=r"`pnorm\(0, 0, -1\)` is undefined"):
        model("nodes: [{name: X, type: identity, formula: 'pnorm(0, 0, -1)'}]").table(n=1, seed=1)


def test_ordinary_values_keep_every_bit_whatever_stands_beside_them():
    x = np.random.default_rng(1).lognormal(0, 3, 10_000)
    beside_a_tie = np.append(x, 0.15)
    assert (elementary.rounded(beside_a_tie, np.float64(1))[:-1] == np.rint(x * 10) / 10).all()
    assert (elementary.rounded(beside_a_tie, np.float64(-1))[:-1] == np.rint(x / 10) * 10).all()
    assert (elementary.log(x, np.float64(10)) == np.log(x) / np.log(10)).all()


@pytest.mark.parametrize(
    ("param", "formula", "is_affected"),
    [
        ("round(0.15, 1)", "p", True),
        ("2", "log(.id, base = 10)", True),
        ("2", ".id %/% p", True),
        ("0.5", "(.id - 5)^p", True),
        ("2", "p^.id + .id^2 + round(log(.id)) + pnorm(.id)", False),
    ],
)
def test_the_correction_knows_which_specs_it_may_affect(param, formula, is_affected):
    (correction,) = (one for one in CORRECTIONS if one.name == "edge-values")
    spec = {"params": {"p": param}, "nodes": [{"name": "X", "type": "identity", "formula": formula}]}
    assert correction.may_affect(simdag_cli.load(spec)._program.plan) == is_affected
