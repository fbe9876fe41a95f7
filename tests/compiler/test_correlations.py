import numpy as np
import pytest
from scipy import stats
from support import Z_LIMIT, assert_mean, error_of, model, program, simulate

from simdag_cli.engine.blocks import Block
from simdag_cli.engine.history import Request
from simdag_cli.engine.simulate import histories
from simdag_cli.numerics.distributions.copula import Margin, joined, latent_correlation, margin_uniforms, pearson_range

N = 40_000
NORMALS = "nodes: [{name: [A, B, C], type: rnorm}]\n"


def assert_correlation(first, second, expected):
    x, y = (stats.zscore(np.asarray(values, float)) for values in (first, second))
    # The influence function of a correlation, which makes no assumption about the margins.
    assert_mean(x * y - expected * (x * x + y * y) / 2, 0)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("rho: 0.4", (0.4, 0.4, 0.4)),
        ("rho: -0.5", (-0.5, -0.5, -0.5)),
        ("rho: r / 2, structure: ar1", (-0.6, 0.36, -0.6)),
        ("matrix: [[1, 0.5, -0.2], [0.5, 1, 0], [-0.2, 0, 1]]", (0.5, -0.2, 0)),
    ],
)
def test_structures(fields, expected):
    data = simulate(f"params: {{r: -1.2}}\n{NORMALS}correlations: [{{nodes: [A, B, C], {fields}}}]", n=N)
    for (first, second), rho in zip(("AB", "AC", "BC"), expected, strict=True):
        assert_correlation(data[first], data[second], rho)
    assert_mean(data.C**2, 1)


def test_a_correlation_of_one():
    data = simulate(NORMALS + "correlations: [{nodes: [A, B, C], rho: 1}]", n=100)
    assert data.A.equals(data.C)


def test_margins_are_kept_and_regression_errors_and_survival_times_are_joined():
    data = simulate(
        """
        nodes:
          - {name: G, type: rgamma, shape: 2}
          - {name: Y, type: gaussian, formula: 3*G, error: 2}
          - {name: T, type: cox, formula: 0.2*G, surv_dist: exponential, lambda: 1}
        correlations: [{nodes: [G, Y, T], rho: 0.6}]
        """,
        n=N,
    )
    uniforms = [stats.gamma(2).cdf(data.G), stats.norm.cdf(data.Y, 3 * data.G, 2)]
    uniforms.append(stats.expon.cdf(data.T_time * np.exp(0.2 * data.G)))
    for index, uniform in enumerate(uniforms):
        assert stats.kstest(uniform, "uniform").pvalue > 1e-5
        assert_correlation(stats.norm.ppf(uniform), stats.norm.ppf(uniforms[index - 1]), 0.6)


@pytest.mark.parametrize(("scale", "expected"), [("latent", 1 / 3), ("pearson", 0.5)])
def test_two_fair_binaries(scale, expected):
    text = f"nodes: [{{name: [A, B], type: rbernoulli}}]\ncorrelations: [{{nodes: [A, B], rho: 0.5, scale: {scale}}}]"
    data = simulate(text, n=N)
    assert_correlation(data.A, data.B, expected)


def test_pearson_with_mixed_margins():
    data = simulate(
        """
        nodes: [{name: A, type: rpois, lambda: 0.7}, {name: B, type: rexp}, {name: C, type: rbernoulli, p: 0.2}]
        correlations: [{nodes: [A, B, C], scale: pearson, matrix: [[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]]}]
        """,
        n=N,
    )
    for (first, second), rho in zip(("AB", "AC", "BC"), (0.6, -0.2, 0.1), strict=True):
        assert_correlation(data[first], data[second], rho)


@pytest.mark.parametrize("pearson", [-0.3, 0.1, 0.5, 0.97])
@pytest.mark.parametrize(
    ("law", "latent"),
    [
        (stats.norm(5, 2), lambda r: r),
        (stats.uniform(), lambda r: 2 * np.sin(np.pi * r / 6)),
        (stats.bernoulli(0.5), lambda r: np.sin(np.pi * r / 2)),
        (stats.lognorm(1), lambda r: np.log1p(r * (np.e - 1))),
    ],
)
def test_latent_correlations_match_closed_forms(law, latent, pearson):
    margin = Margin(law.ppf(margin_uniforms()))
    assert latent_correlation(margin, margin, pearson) == pytest.approx(latent(pearson), abs=1e-5)


def test_the_range_of_two_binaries_is_that_of_frechet():
    rare, fair = (Margin((margin_uniforms() > 1 - p) * 1.0) for p in (0.1, 0.5))
    assert pearson_range(rare, fair) == pytest.approx((-1 / 3, 1 / 3), abs=1e-4)


def test_uniforms_stay_inside_their_range():
    extremes = np.array([2.0**-53, 1 - 2.0**-53])
    uniforms = joined(np.array([[1, 0], [0.6, 0.8]]), [extremes, extremes])
    assert ((uniforms > 0) & (uniforms < 1)).all()


def test_td_nodes_are_joined_within_a_step_only():
    text = "td_nodes: [{name: [A, B], type: rnorm}]\ncorrelations: [{nodes: [A, B], rho: 0.7}]\nrun: {remove_if: A > 1}"
    data = simulate(text, n=N // 2, max_t=2)
    second = data[data[".time"] == 2]
    assert_correlation(second.A, second.B, 0.7)
    assert_correlation(second.B, data.B.shift()[second.index], 0)


def test_results_do_not_depend_on_the_block():
    plan = program(NORMALS + "correlations: [{nodes: [A, B, C], rho: 0.3}]").plan
    block = Block(1, 50, range(1, 3), range(1, 51))
    small, large = ([one.baseline["C"] for one in histories(plan, Request(0), block, size)] for size in (7, 1000))
    assert np.array_equal(np.concatenate(small), np.concatenate(large))


@pytest.mark.parametrize("scale", ["latent", "pearson"])
def test_an_intervention_leaves_the_others_alone_and_is_independent_of_them(scale):
    natural = model(NORMALS + f"correlations: [{{nodes: [A, B, C], rho: 0.8, scale: {scale}}}]")
    expected = natural.simulate(n=5000, seed=1)[["B", "C"]]
    for setting in (1, {"type": "rnorm"}):
        data = natural.do(A=setting).simulate(n=5000, seed=1)
        assert data[["B", "C"]].equals(expected)
    assert abs(data.A.corr(data.B)) < Z_LIMIT / np.sqrt(5000)


def test_a_seed_keeps_its_values():
    text = "nodes: [{name: A, type: rnorm}, {name: [B, C], type: rexp}]\n"
    data = simulate(text + "correlations: [{nodes: [A, B, C], rho: 0.4, scale: pearson}]", n=1)
    assert data.iloc[0].tolist() == pytest.approx(
        [-0.14951775813476, 0.47899277954391495, 1.3300904601663581], rel=1e-12
    )


FAULTY = """
nodes:
  - {name: [A, B, C], type: rnorm}
  - {name: [P, Q, R], type: rbernoulli}
  - {name: Rare, type: rbernoulli, p: 0.1}
  - {name: Never, type: rbernoulli, p: 0}
  - {name: Wild, type: rcauchy}
  - {name: L, type: rcategorical, categories: 2, labels: [x, y]}
  - {name: Y, type: gaussian, formula: A, error: 1}
  - {name: K, type: identity, formula: A}
td_nodes: [{name: [E, F], type: time_to_event, prob: 0.1}]
correlations: [{%s}]
"""


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("nodes: [A, B, C], rho: -0.6", "`rho` must be at least -1/2"),
        ("nodes: [A, B, C], matrix: [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]", "not positive semi-definite"),
        ("nodes: [A, B], matrix: [[1, 0.2], [0.3, 1]]", "not symmetric"),
        ("nodes: [A, B], matrix: [[0.5, 0], [0, 1]]", "has 1 on its diagonal"),
        ("nodes: [A, B], matrix: [[1, 0]]", "needs 2 rows of 2 values"),
        ("nodes: [A, B], matrix: [[1, 0], [0, 1]], structure: ar1", "`structure` has no effect"),
        ("nodes: [A, B], rho: 1.2", "must be between -1 and 1"),
        ("nodes: [A, B], rho: C", "`C` is not a param"),
        ("nodes: [A, B]", "give `rho` or `matrix`"),
        ("nodes: [A], rho: 0", "expected at least 2 values"),
        ("nodes: [A, A], rho: 0", "`A` is listed twice"),
        ("nodes: [A, rare], rho: 0", "did you mean `Rare`?"),
        ("nodes: [A, B], rho: 0}, {nodes: [B, C], rho: 0", "`B` is already in another correlation"),
        ("nodes: [A, E], rho: 0", "baseline and time-varying nodes cannot be in one correlation"),
        ("nodes: [E, F], rho: 0", "`E` cannot be correlated"),
        ("nodes: [B, K], rho: 0", "this `identity` node has no single noise"),
        ("nodes: [P, Rare], rho: 0.5, scale: pearson", "their margins allow -0.333 to 0.333"),
        ("nodes: [P, Q, R], rho: -0.45, scale: pearson", "a Gaussian copula cannot reach all at once"),
        ("nodes: [B, Y], rho: 0.1, scale: pearson", "`Y`, which is not a root node"),
        ("nodes: [B, Wild], rho: 0.1, scale: pearson", "`Wild`, which has no finite variance"),
        ("nodes: [B, Never], rho: 0.1, scale: pearson", "`Never`, which is constant"),
        ("nodes: [B, L], rho: 0.1, scale: pearson", "`L`, which is labelled"),
    ],
)
def test_faults(fields, message):
    error = error_of(FAULTY % fields, max_t=1)
    assert message in error
    assert "spec.yaml:11:" in error


def pair_with(node, fields):
    return f"nodes: [{{name: A, type: rnorm}}, {{name: B, type: {node}}}]\ncorrelations: [{{nodes: [A, B], {fields}}}]"


@pytest.mark.parametrize(
    ("node", "mean"),
    [
        ("rcategorical, probs: [0.2, 0.3, 0.5], labels: [5, 1, 3]", 2.8),
        ("rcategorical, categories: 2, labels: [true, false]", 0.5),
        ("rsample, x: [3, 1, 2, 1], replace: true", 1.75),
        ("multinomial, intercepts: [0, log(3)], labels: [4, 0]", 1),
    ],
)
def test_numbers_rise_with_the_noise_in_whatever_order_they_are_listed(node, mean):
    assert simulate(pair_with(node, "rho: 1"), n=200).sort_values("A").B.is_monotonic_increasing
    frame = simulate(pair_with(node, "rho: 0.4, scale: pearson"), n=N)
    assert_mean(frame.B, mean)
    assert_correlation(frame.A, frame.B, 0.4)


def test_the_pearson_scale_refuses_labels_that_run_against_their_categories():
    text = pair_with("polr, cutpoints: [0, 1], labels: [3, 2, 1]", "rho: 0.4, scale: pearson")
    assert "`B`, which falls where its noise rises" in error_of(text)
