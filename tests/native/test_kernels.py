"""Each kernel against NumPy, on awkward values."""

from decimal import Decimal

import numpy as np
import pytest
from support import program

from simdag_cli.backends.native import estimates, table
from simdag_cli.backends.native.accelerator import NativeAccelerator
from simdag_cli.backends.native.kernel import Kernel
from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.expr.frame import Frame
from simdag_cli.numerics import keyed
from simdag_cli.numerics.distributions.continuous_standard import BETA, GAMMA, STUDENT_T
from simdag_cli.numerics.distributions.normal import normal_quantile
from simdag_cli.numerics.distributions.quantile_tables import QuantileTable

NATIVE = NativeAccelerator(np.inf, 1)
AWKWARD = [0.0, -0.0, 1.0, -1.0, 0.1, -0.5, 2.5, 1e308, -1e308, 5e-324, np.inf, -np.inf, np.nan]
# Each has two ops, or there would be nothing to fuse.
FORMULAS = [
    *(f"(x {sign} y) {sign} k" for sign in "+-*/"),
    *(f"(x {sign} y) | b" for sign in ("<", "<=", ">", ">=", "==", "!=")),
    *(f"{name}(x * y)" for name in ("-", "abs", "sqrt", "floor", "ceiling", "as.numeric")),
    "x * y + 0.3 * x",
    "(x + y)^2",
    "x^b * y",
    "!(x > 0) & b",
    "ifelse(x > y, x, k)",
    "ifelse(x > y, b, TRUE)",
    "ifelse(x > y, k, b)",
    "ifelse(x > y, 'low', 'high')",
    "case_when(x > 0, y, b, k, 2)",
    "pmin(x, y, k)",
    "pmax(x * 1, y)",
    "clip(x, y, 2)",
]


class Values(Frame):
    def __init__(self, **values):
        self.values, self.size, self.rows, self.time = values, len(values["x"]), None, np.float64(0)

    def read(self, read):
        return self.values[read.variable]


def term_of(formula):
    spec = f"""
        nodes:
          - {{name: [x, y], type: rnorm}}
          - {{name: b, type: rbernoulli}}
          - {{name: k, type: rpois, lambda: 2}}
          - {{name: out, type: identity, formula: "{formula}"}}
    """
    return program(spec).plan.nodes[-1].process.form.draws[0].term


def test_every_kernel_has_a_formula():
    assert {part.op for formula in FORMULAS for part in term_of(formula).walk()} >= set(table.OPS)


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_loop_gives_numpys_bits_and_dtype_or_declines(formula):
    term, rng, answers = term_of(formula), np.random.default_rng(1), 0
    ordinary = {"x": rng.normal(size=19), "y": rng.normal(size=19), "b": rng.random(19) < 0.5}
    ordinary["k"] = rng.integers(5, size=19)
    frames = [
        Values(**ordinary | {"x": np.append(ordinary["x"][1:], x), "y": np.append(y, ordinary["y"][1:])[::-1]})
        for x in AWKWARD
        for y in AWKWARD
    ]
    others = [{"k": ordinary["k"].astype(dtype)} for dtype in (np.int32, np.float64, np.uint8, ">i8")]
    others += [{"k": ordinary["k"] + 2**53}, {"b": np.where(ordinary["b"], 1, np.nan)}, {"y": np.float64(0.5)}]
    for frame in frames + [Values(**ordinary | other) for other in others]:
        NATIVE.term(term, Values(**ordinary))  # a loop that keeps declining is seldom asked
        with np.errstate(all="ignore"):
            expected, found = evaluate(term, frame), NATIVE.term(term, frame)
        if found is not None:
            answers += 1
            assert found.dtype == expected.dtype
            assert [repr(value) for value in found] == [repr(value) for value in expected]
    assert answers > len(frames) / 2


def test_a_frame_with_uniforms_of_its_own_keeps_them():
    class Evenly(Values):
        accelerator = NATIVE

        def uniform(self, stream):
            return np.linspace(0.01, 0.99, self.size)

    frame = Evenly(x=np.zeros(50))
    nodes = program("nodes: [{name: X, type: rnorm}, {name: B, type: rbernoulli, p: 0.5}]").plan.nodes
    assert np.array_equal(sample(nodes[0].process, frame)[0], normal_quantile(frame.uniform(0)))
    assert np.array_equal(sample(nodes[1].process, frame)[0], frame.uniform(0) > 0.5)


def test_keys_uniforms_and_normals():
    first, second = map(np.uint64, keyed.digest("a test"))
    units = np.arange(1, 200_004)
    keys = keyed.unit_keys(first, second, units)
    assert np.array_equal(NATIVE.unit_keys(first, second, units), keys)
    u = keyed.uniforms(keys, 2**64 - 5, 730)
    assert np.array_equal(NATIVE.uniforms(keys, 2**64 - 5, 730), u)
    assert NATIVE.normals(keys, 2**64 - 5, 730).tobytes() == normal_quantile(u).tobytes()


def key_for(u):
    """The key whose first uniform in stream 0 is next to `u`, found by undoing SplitMix64."""
    word = int(u * 2**52) << 12
    for shift, multiplier in zip(keyed.SHIFTS[::-1], [*keyed.MULTIPLIERS[::-1], 1], strict=True):
        word ^= word >> int(shift) ^ word >> 2 * int(shift)
        word = word * pow(int(multiplier), -1, 2**64) % 2**64
    return word


@pytest.mark.parametrize("edge", [0.075, 0.925, 0.5, 1e-15, np.exp(-25), 1 - np.exp(-25), 1 - 1e-15])
def test_normals_where_their_formulas_meet(edge):
    wanted = np.append(edge + np.arange(-3, 4) * 2.0**-52, np.linspace(0.01, 0.99, 200))
    keys = np.array([key_for(u) for u in wanted], np.uint64)
    u = keyed.uniforms(keys, 0)
    assert np.abs(u - wanted).max() <= 2.0**-52
    assert NATIVE.normals(keys, 0, 0).tobytes() == normal_quantile(u).tobytes()


@pytest.mark.parametrize(("law", "shapes"), [(GAMMA, (0.3,)), (BETA, (2.0, 5.0)), (STUDENT_T, (7.0,))])
def test_quantile_tables(law, shapes, monkeypatch):
    quantiles, edges = QuantileTable(law, shapes), 2.0 ** -np.arange(1, 20)
    u = np.concatenate([np.random.default_rng(1).random(20_000), edges, 1 - edges, edges - 2.0**-53, [0, 1]])
    expected = quantiles.polynomials(u)
    monkeypatch.delattr(QuantileTable, "polynomials")  # so that there is nothing to fall back on
    assert np.array_equal(NATIVE.polynomials(quantiles, u), expected, equal_nan=True)


@pytest.mark.parametrize("gaps", [[0], [99], [0, 1, 50, 51, 98, 99]])
@pytest.mark.parametrize("dtype", [np.bool_, np.int32, np.float64])
def test_removal(gaps, dtype):
    values = (np.arange(200) % 7).astype(dtype)[::2]
    assert np.array_equal(NATIVE.without(values, np.array(gaps)), np.delete(values, gaps))


@pytest.mark.parametrize(
    ("estimate", "exact", "points"),
    [
        (estimates.exp, Decimal.exp, np.append(np.linspace(-699, 699, 1500), np.linspace(-1, 1, 1500))),
        (estimates.log, Decimal.ln, np.append(np.linspace(0.001, 0.9999, 2000), 1 - np.geomspace(2e-16, 0.5, 1000))),
    ],
)
def test_estimates_keep_their_bound(estimate, exact, points):
    kernel = Kernel(lambda loop, _: loop.output(estimate(loop.inputs[0]), np.float64))
    (found,) = kernel(len(points), [points], np.inf)
    errors = [abs(Decimal(value) / exact(Decimal(point)) - 1) for value, point in zip(found, points, strict=True)]
    assert max(errors) < 2.0**-50
