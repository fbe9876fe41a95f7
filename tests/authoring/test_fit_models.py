"""Each model of `fit` recovers its numbers from our own simulation, and a formula keeps its terms."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from authoring.fit_support import assert_recovered, coefficients, refit, reported, terms
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel
from support import model, simdag

import simdag_cli
from simdag_cli import SpecError

PARENTS = """
run: {n: 4000}
params: {b: 0.5, cut: 1}
nodes:
  - {name: X, type: runif, max: 2}
  - {name: A, type: rbernoulli}
  - {name: C, type: rcategorical, categories: 3, labels: [a, b, c]}
  - {name: years, type: runif, min: 1, max: 5}
"""
FOLLOW_UP = "max_time: 6, cens_dist: rexp, cens_args: {rate: 0.1}"


def with_node(fields):
    return PARENTS + f"  - {{name: Y, {fields}}}\n"


@pytest.mark.parametrize(
    ("fields", "truth"),
    [
        ("type: rnorm, mean: 50, sd: 10, lower: 45, upper: 80", [50, 10]),
        ("type: rnorm, mean: 1 + 2*X, sd: exp(-1 + b*A)", [1, 2, -1, 0.5]),
        ("type: rnorm, mean: 1 + 2*X, sd: 3", [1, 2, 3]),
        ("type: runif, min: -3, max: 7", [-3, 7]),
        ("type: rlnorm, meanlog: 3 - X, sdlog: 0.5", [3, -1, 0.5]),
        ("type: rexp, rate: 2000", [2000]),
        ("type: rexp, rate: 0.2 * 2^A, lower: X", [np.log(0.2), np.log(2)]),
        ("type: gamma, shape: 0.4, rate: 0.01", [0.4, 0.01]),
        ("type: rgamma, shape: 30, scale: 2 + X", [30, 2, 1]),
        ("type: rbeta, shape1: 2, shape2: 0.7", [2, 0.7]),
        ("type: rweibull, shape: 1.5, scale: 10", [1.5, 10]),
        ("type: rlogis, location: 1000, scale: 2", [1000, 2]),
        ("type: rcauchy, location: -1, scale: 2.5", [-1, 2.5]),
        ("type: rt, df: 4", [4]),
        ("type: rchisq, df: 3", [3]),
        ("type: rpois, lambda: 3", [3]),
        ("type: rbinom, size: 10 + A, prob: plogis(-1 + X)", [-1, 1]),
        ("type: rnbinom, size: 1.5, mu: 6", [1.5, 6]),
        ("type: rnbinom, size: 3, prob: 0.3", [3, 0.3]),
        ("type: rgeom, prob: 0.2", [0.2]),
        ("type: rbernoulli, p: pnorm(-1 + X)", [-1, 1]),
        ("type: gaussian, link: log, formula: 1 + b*X, error: 2", [1, 0.5, 2]),
        ("type: gaussian, link: inverse, formula: 0.1 + 0.2*X, error: 0.5", [0.1, 0.2, 0.5]),
        ("type: binomial, link: log, formula: -2 + 0.4*X + 0.7*A", [-2, 0.4, 0.7]),
        ("type: binomial, link: identity, formula: 0.1 + 0.2*X + 0.3*A", [0.1, 0.2, 0.3]),
        ("type: poisson, link: identity, formula: 1 + 2*X", [1, 2]),
        ("type: poisson, link: sqrt, formula: 1 + 2*X", [1, 2]),
        ("type: poisson, formula: -1 + b*X + log(years)", [-1, 0.5]),
        ("type: negative_binomial, link: sqrt, formula: 1 + 2*X, theta: 2", [1, 2, 2]),
        ("type: negative_binomial, formula: b*A - log(years), theta: 2", [0, 0.5, 2]),
        ("type: zeroinfl, formula_count: 1 + b*X + log(years), formula_zero: 1 - A", [1, 0.5, 1, -1]),
        (
            "type: zeroinfl, parents_count: [X], betas_count: [b], intercept_count: 2, formula_zero: 0.3 + b*A,"
            " link_zero: probit, family_count: negative_binomial, theta: 3",
            [2, 0.5, 0.3, 0.5, 3],
        ),
        *(
            (f"type: polr, formula: X - b*A, cutpoints: [-0.5, 1, 2], link: {link}", [1, -0.5, -0.5, 1, 2])
            for link in ("logistic", "probit", "cloglog", "loglog", "cauchit")
        ),
        (f"type: cox, formula: X*A, lambda: 0.2, gamma: 1.5, left: X, {FOLLOW_UP}", [1, 0.2, 1.5]),
        (f"type: cox, formula: b*A, surv_dist: exponential, lambda: 0.2, left: X, {FOLLOW_UP}", [0.5, 0.2]),
        (
            f"type: cox, formula: b*A, surv_dist: gompertz, lambda: 0.1, gamma: 0.3, left: X, {FOLLOW_UP}",
            [0.5, 0.1, 0.3],
        ),
        *(
            (
                f"type: aftreg, formula: b*X, baseline: {baseline}, baseline_args: {{{given}}}, {FOLLOW_UP}",
                [0.5, *truth],
            )
            for baseline, given, truth in [
                ("weibull", "shape: 1.5, scale: 3", [1.5, 3]),
                ("loglogistic", "shape: 2, scale: 3", [2, 3]),
                ("gamma", "shape: 2, scale: 1.5", [2, 1.5]),
                ("lnorm", "meanlog: 1, sdlog: 0.6", [0.6, 1]),
                ("exp", "rate: 0.4", [0.4]),
            ]
        ),
    ],
    ids=lambda value: value[6:60] if isinstance(value, str) else "",
)
def test_a_model_recovers_its_numbers_and_keeps_its_distribution(folder, fields, truth):
    data = model(with_node(fields)).simulate(seed=1)
    spec, _, _ = refit(folder, with_node(fields), data=data)
    assert_recovered(folder, Y=truth)
    column = "Y" if "Y" in data else "Y_time"
    again = simdag_cli.load(spec).simulate(seed=2)
    assert stats.ks_2samp(data[column].astype(float), again[column].astype(float), method="asymp").pvalue > 1e-4


@pytest.mark.parametrize(
    ("formula", "kept", "truth"),
    [
        ("1 + 2*X - X^2 + A:X*b", "X X^2 A*X", [1, 2, -1, 0.5]),
        ("log(X)*2 - 3/years + (X>cut)", "log(X) (1/years) (X>cut)", [0, 2, -3, 1]),
        ("2*(X-1)^2 + -b*(X-1)*A", "(X-1)^2 (X-1)*A", [0, 2, -0.5]),
        ("b*(X + A) + 2*(X^2+years)", "X A (X^2+years)", [0, 0.5, 0.5, 2]),
        ("X*Cb + ifelse(A, 3, 1)", "X*Cb A", [1, 1, 2]),
    ],
)
def test_a_formula_keeps_its_terms(folder, formula, kept, truth):
    spec, nodes, said = refit(folder, with_node(f"type: gaussian, formula: '{formula}', error: 1"))
    assert terms(nodes["Y"]["formula"]) == kept.split()
    assert list(spec.get("params", ())) == ["cut"] * ("cut" in formula)
    assert ("is not estimated: `cut`" in said) == ("cut" in formula)
    assert ("is only the product" in said) == ("Cb" in formula)
    assert_recovered(folder, Y=truth)


def test_a_factor_in_a_product_and_an_offset_agree_with_statsmodels(folder):
    data = model(with_node("type: poisson, formula: 0.3*X*Cb + log(years)")).simulate(seed=1)
    data = data.rename(columns={"C": "G"})
    skeleton = with_node("type: poisson, formula: X + G + X:G + offset(log(years))").replace("name: C", "name: G")
    refit(folder, skeleton, data=data)
    reference = smf.poisson("Y ~ X + G + X:G", data, exposure=data.years).fit(disp=False)
    estimates, errors = reported(folder / "fitted.yaml")["Y"]
    order = [0, 3, 1, 2, 4, 5]
    assert estimates == pytest.approx(reference.params.to_numpy()[order], abs=1e-3)
    assert errors == pytest.approx(reference.bse.to_numpy()[order], rel=1e-2)


def test_a_logarithm_in_a_formula_without_numbers_is_a_term_and_says_so(folder):
    truth = with_node("type: poisson, formula: 0.4*log(years)")
    _, _, said = refit(folder, truth, with_node("type: poisson, formula: log(years)"))
    assert "`log(years)` gets a coefficient" in said
    assert_recovered(folder, Y=[0, 0.4])


def test_polr_agrees_with_statsmodels_and_doubts_an_alphabetical_order(folder):
    data = model(with_node("type: polr, formula: X, cutpoints: [0, 2], labels: [mild, bad, worst]")).simulate(seed=1)[
        :500
    ]
    reference = OrderedModel(data.Y.cat.codes, data[["X"]], distr="logit").fit(method="newton", disp=False)
    data = data.astype({"Y": str})
    assert "bad < mild < worst" in refit(folder, with_node("type: polr, parents: X"), data=data)[2]
    refit(folder, with_node("type: polr, parents: X, labels: [mild, bad, worst]"), data=data)
    estimates, errors = reported(folder / "fitted.yaml")["Y"]
    slope, first, gap = reference.params
    assert estimates == pytest.approx([slope, first, first + np.exp(gap)], abs=1e-3)
    assert errors[:2] == pytest.approx(reference.bse.to_numpy()[:2], rel=1e-2)


GROUPS = """
run: {n: %d}
nodes:
  - {name: g, type: rcategorical, categories: %d}
  - {name: h, type: rcategorical, categories: %d}
  - {name: X, type: rnorm, mean: 3}
  - {name: Y, type: gaussian, formula: 1 + 2*X + %s, var_corr: %s, error: 1}
"""


def test_random_slopes_agree_with_statsmodels(folder):
    truth = GROUPS % (400, 25, 2, "(X|g)", [[4, -0.5], [-0.5, 1]])
    data = model(truth).simulate(seed=1)
    node = refit(folder, truth, data=data)[1]["Y"]
    reference = smf.mixedlm("Y ~ X", data, groups="g", re_formula="X").fit(gtol=1e-7)
    assert coefficients(node["formula"]) == pytest.approx(list(reference.fe_params), rel=1e-3)
    assert np.array(node["var_corr"]) == pytest.approx(reference.cov_re.to_numpy(), rel=1e-3)
    assert node["error"] ** 2 == pytest.approx(reference.scale, rel=1e-3)


@pytest.mark.parametrize(
    ("random", "h", "variances"), [("(X||g)", 2, [4, 1]), ("(1|g/h)", 3, [2, 1]), ("(1|g) + (0 + X|h)", 150, [1, 0.25])]
)
def test_several_random_terms_are_recovered(folder, random, h, variances):
    node = refit(folder, GROUPS % (3000, 150, h, random, variances))[1]["Y"]
    assert node["formula"].endswith(random)
    # A variance from 150 groups has a relative error of sqrt(2 / 150), and somewhat more for the noise in their means.
    assert node["var_corr"] == pytest.approx(variances, rel=4.5 * 0.14)
    assert node["error"] == pytest.approx(1, abs=4.5 / np.sqrt(2 * 2500))
    assert_recovered(folder, Y=[1, 2])


def test_groups_that_do_not_differ_give_a_singular_fit(folder):
    data = pd.DataFrame({"g": np.repeat(np.arange(20), 4), "Y": np.tile([-1.0, 0, 2, 5], 20)})
    skeleton = "nodes: [{name: g, type: rcategorical}, {name: Y, type: gaussian, formula: (1|g)}]"
    _, nodes, said = refit(folder, skeleton, data=data)
    assert (nodes["Y"]["var_corr"], "singular fit" in said) == (0, True)


PLUGIN = """
from simdag_cli import plugins

@plugins.node
def doubled(inputs, factor):
    return factor * inputs["X"]

@plugins.node
def noisy(inputs):
    return inputs["X"] + inputs.rng.normal(size=len(inputs["X"]))

@plugins.function
def cubed(x):
    return x**3
"""
COMPUTED = """
plugins: [mine.py]
params: {k: 2, b: 1}
run: {n: 2000}
nodes:
  - {name: Y, type: gaussian, formula: b*D + 2*Bhigh + 3*cubed(X) - 1*S, error: 1}
  - {name: B, type: identity, formula: 'ifelse(S > 1, "high", "low")'}
  - {name: S, type: identity, formula: X^2 * one}
  - {name: one, type: rconstant, constant: 1}
  - {name: D, type: custom, function: doubled, parents: [X], args: {factor: k}}
  - {name: E, type: custom, function: noisy, parents: [X]}
  - {name: X, type: rnorm}
"""


def test_computed_nodes_are_carried_over_and_worked_out_where_the_data_lack_them(folder):
    (folder / "mine.py").write_text(PLUGIN)
    data = model(COMPUTED, folder).simulate(seed=1)
    whole, nodes, said = refit(folder, COMPUTED, data=data, allow_plugins=True)
    assert (whole["params"], nodes["S"]["formula"], nodes["D"]["args"], said) == (
        {"k": 2},
        "X^2 * one",
        {"factor": "k"},
        "",
    )
    assert refit(folder, COMPUTED, data=data[["X", "Y"]], allow_plugins=True)[0] == whole
    assert_recovered(folder, Y=[2, 1, -2, 3, -1, 1])
    said = refit(folder, COMPUTED, data=data.assign(S=data.S + 1), allow_plugins=True)[2]
    assert "`S` differs from its own formula in 2,000 rows" in said
    with pytest.raises(SpecError, match="`E` draws random numbers"):
        refit(folder, COMPUTED.replace("b*D", "b*E"), data=data[["X", "Y"]], allow_plugins=True)
    with pytest.raises(SpecError, match="allow_plugins"):
        refit(folder, COMPUTED, data=data)


def test_a_spec_in_another_folder_still_finds_its_files(folder):
    (folder / "out").mkdir()
    (folder / "people.csv").write_text("age,sex\n" + "".join(f"{20 + i},{'fm'[i % 2]}\n" for i in range(60)))
    (folder / "truth.yaml").write_text(
        "data: people.csv\nnodes: [{name: Y, type: gaussian, formula: age + 5*sexm, error: 1}]"
    )
    assert simdag("run", "truth.yaml", "--seed", "1", "--out", "data.csv").code == 0
    assert simdag("fit", "truth.yaml", "data.csv", "--out", "out/fitted.yaml").code == 0
    assert coefficients((folder / "out/fitted.yaml").read_text().split("formula: ")[1].split("\n")[0])[
        1:
    ] == pytest.approx([1, 5], abs=1)
    assert len(simdag_cli.load("out/fitted.yaml").simulate(seed=1)) == 60


def test_study_sections_stay_unless_they_name_a_coefficient(folder):
    truth = with_node("type: gaussian, formula: b*A + (X > cut), error: 1")
    truth += "interventions: {treated: {A: true}}\n"
    spec, _, said = refit(folder, truth + "scenarios: {grid: {cut: [1, 1.5]}}")
    assert (spec["interventions"], list(spec["scenarios"]), "left out" in said) == (
        {"treated": {"A": True}},
        ["grid"],
        False,
    )
    spec, _, said = refit(folder, truth + "scenarios: {grid: {b: [0, 1]}}")
    assert "scenarios" not in spec
    assert "`scenarios` is left out: it names `b`" in said


@pytest.mark.parametrize(
    ("statuses", "keys", "events"),
    [
        ([1, 2], "", [2]),
        ([0, 1, 2], ", event: 2", [2]),
        ([0, 1, 2], ", event: [1, 2]", [1, 2]),
        (["dead", "ok"], ", event: dead", ["dead"]),
    ],
)
def test_a_status_may_be_coded_in_other_ways(folder, statuses, keys, events):
    data = pd.DataFrame({"time": np.arange(1.0, 31), "status": np.resize(statuses, 30)})
    skeleton = "nodes: [{name: T, type: cox, time: time, status: status%s}]"
    plain = refit(folder, skeleton % "", data=data.assign(status=data.status.isin(events)))[0]
    assert refit(folder, skeleton % keys, data=data)[0] == plain


def test_only_the_columns_that_are_used_are_judged(folder):
    (folder / "data.csv").write_text("site,age\n3,70\n.,60\n5,50\n")
    assert refit(folder, "nodes: [{name: age, type: rnorm}]", data="data.csv")[1]["age"]["mean"] == 60


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        *(
            (f"  - {{name: Y, type: {fields}, {key}: 1}}", f"`{key}`")
            for fields in ("rnorm", "identity, formula: X")
            for key in ("per", "copies", "u")
        ),
        *((f"{key}: [1]", f"`{key}`") for key in ("levels", "tables", "networks", "correlations")),
        ("td_nodes: [{name: Y, type: time_to_event, prevalent: A}]", "node with `prevalent` cannot be fitted"),
        ("td_nodes: [{name: Y, type: next_time, rate: 1}]", "type `next_time` cannot be fitted"),
        ("td_nodes: [{name: Y, type: rnorm}]", "name its columns with `id` and `time`"),
        ("  - {name: Y, type: gaussian, formula: [X, A]}", "expected a number or an expression, not a list"),
        ("  - {name: Y, type: mixture}", "type `mixture` cannot be fitted"),
        ("  - {name: Y, type: cox, basehaz: t}", "node with `basehaz` cannot be fitted"),
        ("  - {name: Y, type: poisson, formula: (1|C)}", "the random term `(1|C)` cannot be fitted"),
        ("  - {name: Y, type: gaussian, formula: (1|X)}", "`X` is continuous"),
        ("  - {name: Y, type: gaussian, error: 1 + A}", "`error` cannot be fitted as a function of `A`"),
        ("  - {name: Y, type: gaussian, formula: log(X - 1)}", "`log(X - 1)` is not a finite number in this row"),
        ("  - {name: Y, type: gaussian, formula: log(C)}", "`C` is labelled"),
        ("  - {name: U, type: rnorm, latent: true}", "`U` is latent"),
        ("  - {name: Y, type: rgamma}", "`Y` must be above 0 for `rgamma`, not 0"),
        ("  - {name: Y, type: rnorm, lower: 1}", "`Y` must be from `lower` to `upper`, not 0"),
        ("  - {name: Y, type: rbinom}", "give `size`"),
        ("  - {name: Y, type: zeroinfl}", "no more zeros than the count gives"),
        ("  - {name: Y, type: rnbinom}", "does not converge"),
        ("  - {name: Z, type: polr, parents: X}", "separation: `X`"),
        ("  - {name: T, type: cox, time: X, status: Y, event: 9}", "`Y` is never `9`"),
        ("  - {name: P, type: identity, formula: P + 1}\n  - {name: Y, type: gaussian, parents: P}", "a cycle"),
    ],
    ids=lambda value: value[:40],
)
def test_what_cannot_be_fitted_is_refused_by_name(folder, addition, message):
    data = model(with_node("type: rbinom, size: 4, prob: 0.5")).simulate(seed=1, n=300)
    with pytest.raises(SpecError, match=re.escape(message)):
        refit(folder, PARENTS + addition, data=data.assign(Z=np.floor(data.X * 2)))
    assert not (folder / "fitted.yaml").exists()


@pytest.mark.parametrize("placeholder", ["'?'", "unknown"])
def test_a_placeholder_for_a_mean_is_replaced(folder, placeholder):
    skeleton = f"nodes: [{{name: X, type: rnorm, mean: {placeholder}}}]"
    _, nodes, said = refit(folder, skeleton, data=pd.DataFrame({"X": [1.0, 2, 6]}))
    assert (nodes["X"]["mean"], "one number is fitted in its place" in said) == (3, True)
