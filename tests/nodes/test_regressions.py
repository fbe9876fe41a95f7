import numpy as np
import pytest
from node_support import assert_follows, column, spec
from scipy import special, stats
from support import assert_mean, error_of, simulate

N = 20_000
CDFS = {
    "logit": special.expit,
    "probit": stats.norm.cdf,
    "cloglog": stats.gumbel_l.cdf,
    "loglog": stats.gumbel_r.cdf,
    "cauchit": stats.cauchy.cdf,
}
MEANS = {"identity": lambda eta: eta, "log": np.exp, "inverse": np.reciprocal, "sqrt": np.square}


def assert_chances(happened, chance, frame):
    """Right on average, and along the covariates."""
    for weight in (1, frame.U - 1, frame.X):
        assert_mean((happened - chance) * weight, 0)


@pytest.mark.parametrize("link", ["identity", "log", "inverse"])
def test_gaussian(link):
    frame = simulate(spec(f"gaussian, formula: 0.2 + U + 0.5*Ghigh, error: U/4, link: {link}"), n=N)
    assert_follows(stats.norm(MEANS[link](0.2 + frame.U + 0.5 * (frame.G == "high")), frame.U / 4).cdf(frame.Y))


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "cauchit", "log", "identity"])
def test_binomial(link):
    intercept, slope = {"log": (0, -1), "identity": (-0.2, 0.7)}.get(link, (-2.5, 3))
    node = f"binomial, formula: {intercept} + {slope}*U, link: {link}"
    frame = simulate(spec(node), n=N)
    chance = {**CDFS, **MEANS}[link](intercept + slope * frame.U)
    assert_chances(frame.Y, chance, frame)
    np.testing.assert_allclose(column(node + ", return_prob: true", N), chance)


@pytest.mark.parametrize("link", ["log", "identity", "sqrt"])
@pytest.mark.parametrize("node", ["poisson", "negative_binomial, theta: 0.7"])
def test_counts(node, link):
    frame = simulate(spec(f"{node}, formula: 2*U + B, link: {link}"), n=N)
    mean = MEANS[link](2 * frame.U + frame.B)
    law = stats.poisson(mean) if node == "poisson" else stats.nbinom(0.7, 0.7 / (0.7 + mean))
    assert_follows(law.cdf(frame.Y), law.cdf(frame.Y - 1))


def test_a_regression_needs_no_parents():
    assert_mean(column("poisson, intercept: 2"), np.exp(2))


@pytest.mark.parametrize("family", ["poisson", "negative_binomial, theta: 2"])
def test_formula_zero_is_the_chance_of_not_being_a_structural_zero(family):
    fields = "formula_count: 3*U, link_count: sqrt, formula_zero: 0.5 + X, link_zero: probit"
    frame = simulate(spec(f"zeroinfl, {fields}, family_count: {family}"), n=N)
    mean, kept = (3 * frame.U) ** 2, stats.norm.cdf(0.5 + frame.X)
    law = stats.poisson(mean) if family == "poisson" else stats.nbinom(2, 2 / (2 + mean))
    assert_follows(*((y >= 0) * (1 - kept + kept * law.cdf(y)) for y in (frame.Y, frame.Y - 1)))


def test_multinomial():
    frame = simulate(spec("multinomial, formulas: [0, 1 - X, 2*B - U], labels: [a, b, c]"), n=N)
    chances = special.softmax([0 * frame.X, 1 - frame.X, 2 * frame.B - frame.U], axis=0)
    for label, chance in zip("abc", chances, strict=True):
        assert_chances(label == frame.Y, chance, frame)


@pytest.mark.parametrize("link", CDFS)
def test_polr(link):
    frame = simulate(spec(f"polr, formula: X, cutpoints: [-1, 0, U], link: {link.replace('logit', 'logistic')}"), n=N)
    assert set(frame.Y) == {1, 2, 3, 4}
    for level, cut in enumerate([-1, 0, frame.U], 1):
        assert_chances(level >= frame.Y, CDFS[link](cut - frame.X), frame)


@pytest.mark.parametrize(
    ("by_formula", "by_betas"),
    [
        ("poisson, formula: 1 + 0.5*X + 2*Ghigh", "poisson, intercept: 1, parents: [X, Ghigh], betas: [0.5, 2]"),
        ("polr, cutpoints: 0, formula: 2*X", "polr, cutpoints: 0, parents: X, betas: 2"),
        ("multinomial, formulas: [0, 1 + 2*X]", "multinomial, parents: [X], intercepts: [0, 1], betas: [[0], [2]]"),
        (
            "zeroinfl, formula_count: 1 + 0.5*X, formula_zero: 2*B",
            "zeroinfl, parents: [X], intercept_count: 1, betas_count: [0.5], parents_zero: [B], betas_zero: [2]",
        ),
    ],
)
def test_betas_mean_what_a_formula_does(by_formula, by_betas):
    assert column(by_formula, 200).equals(column(by_betas, 200))


@pytest.mark.parametrize(
    ("node", "high", "low"),
    [
        *((f"binomial, link: {link}, formula: ETA", 1, 0) for link in ("logit", "probit", "cloglog")),
        ("multinomial, formulas: [0, ETA]", 1, 0),
        ("polr, cutpoints: [0, 1], formula: ETA", 3, 1),
        ("poisson, formula: 'pmin(ETA, -800)'", 0, 0),
    ],
)
def test_a_linear_predictor_of_800(node, high, low):
    frame = simulate(spec(node.replace("ETA", "1600*B - 800")), n=500)
    assert (np.where(frame.B, high, low) == frame.Y).all()


def test_a_bar_between_booleans_is_an_or_where_there_are_no_random_effects():
    assert column("polr, cutpoints: 0, formula: (B | Ghigh)").equals(
        column("polr, cutpoints: 0, formula: I(B | Ghigh)")
    )


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ("gaussian, formula: Ghihg, error: 1", '`low`, `mid`, `high`; write one as `Ghigh` or `G == "high"`'),
        ("binomial, formula: 2*U, link: identity", "must be between 0 and 1"),
        ("poisson, formula: 800*U", "the mean of `Y` is"),
        ("poisson, formula: -U, link: identity", "must be between 0 and 1e15"),
        ("poisson, parents: [X, U], betas: [1]", "there are 2 parents but 1 betas"),
        ("poisson, formula: X, intercept: 1", "`intercept` has no effect beside `formula`"),
        ("negative_binomial, formula: X, theta: 0", "`theta` of `Y` is 0, but must be above 0"),
        ("zeroinfl, formula_count: 1", "give `formula_zero`"),
        ("zeroinfl, formula_count: 1, formula_zero: 1, theta: 1", "`theta` has no effect"),
        ("zeroinfl, formula_count: 1, formula_zero: 1, family_count: negative_binomial", "`theta` is missing"),
        ("multinomial", "give `formulas`"),
        ("multinomial, formulas: [0, U/0]", "the largest linear predictor of `Y` is Inf"),
        ("multinomial, parents: [X, U], betas: [[1, 2], [1]]", "there are 2 parents but 1 betas"),
        ("multinomial, intercepts: [0, 1, 2], parents: X, betas: [1, 2]", "3 intercepts but 2 rows"),
        ("polr, formula: X, cutpoints: [1, 0]", "the rise from one cutpoint to the next of `Y` is -1"),
        ("polr, formula: X, cutpoints: [0, 1], labels: [a, b]", "there are 3 categories but 2 labels"),
    ],
)
def test_faults(node, message):
    assert message in error_of(spec(node))
