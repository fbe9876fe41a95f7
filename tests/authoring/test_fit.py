import re
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from authoring.fit_support import coefficients, reported
from scipy import stats
from support import Z_LIMIT, model, simdag, simulate

import simdag_cli
from simdag_cli import SimdagWarning, SpecError
from simdag_cli.api.tools import fit

TRUTH = """
nodes:
  - {name: X, type: rnorm, mean: 50, sd: 4}
  - {name: A, type: rbernoulli, p: 0.7}
  - {name: Z, type: rbernoulli, p: 0.3, output: numeric}
  - {name: C, type: rcategorical, probs: [0.5, 0.3, 0.2], labels: [low, a b, 'say "x"']}
  - {name: K, type: rcategorical, probs: [0.6, 0.25, 0.15], labels: [1, 2, 5]}
  - name: G
    type: gaussian
    formula: -20 + 0.4*X - 1*A + 2*(C == "a b") - 3*(C == "say \\"x\\"")
    error: 1.5
  - {name: B, type: binomial, formula: -0.5 + 0.3*G + 1*(K == 2) - 1*(K == 5), labels: [yes, no]}
  - {name: P, type: poisson, formula: 0.5 + 0.4*Z - 0.6*(B == "yes")}
  - {name: N, type: negative_binomial, formula: 1 + 0.2*P, theta: 2}
  - {name: M, type: multinomial, formulas: [0, -0.5 + 1*A + 0.1*G, 0.5 - 1*A - 0.3*G], labels: [u, v, w]}
  - name: S
    type: conditional_prob
    parents: [A, Z]
    probs: {FALSE.0: 0.1, FALSE.1: 0.4, TRUE.0: 0.6, TRUE.1: 0.9}
  - name: T
    type: cox
    formula: 0.2*G - 0.7*A
    surv_dist: weibull
    lambda: 0.1
    gamma: 1.5
    max_time: 8
    cens_dist: rweibull
    cens_args: {shape: 2, scale: 9}
  - {name: W, type: binomial, formula: -1 + 1*T_status, output: numeric}
"""
SKELETON = """
nodes:
  - {name: X, type: normal}
  - {name: [A, Z], type: rbernoulli}
  - {name: [C, K], type: rcategorical}
  - {name: G, type: gaussian, parents: [X, A, C]}
  - {name: B, type: binomial, parents: [G, K]}
  - {name: P, type: poisson, parents: [Z, B]}
  - {name: N, type: negative_binomial, parents: P}
  - {name: M, type: multinomial, parents: [A, G]}
  - {name: S, type: conditional_prob, parents: [A, Z]}
  - {name: T, type: cox, parents: [G, A]}
  - {name: W, type: binomial, parents: T_status}
"""
# Each node's parameters, in the order in which the fitted spec has them.
PARAMETERS = {
    "X": [50, 4], "A": [0.7], "Z": [0.3], "C": [0.5, 0.3, 0.2], "K": [0.6, 0.25, 0.15],
    "G": [-20, 0.4, -1, 2, -3, 1.5], "B": [-0.5, 0.3, 1, -1], "P": [0.5, 0.4, -0.6], "N": [1, 0.2, 2],
    "M": [-0.5, 1, 0.1, 0.5, -1, -0.3], "S": [0.1, 0.4, 0.6, 0.9], "T": [0.2, -0.7, 0.1, 1.5, 2], "W": [-1, 1],
}  # fmt: skip


def nodes(*lines):
    return {"nodes": [dict(zip(("name", "type", "parents"), line, strict=False)) for line in lines]}


def test_simulate_fit_and_simulate_again_recovers_the_model(folder):
    (folder / "skeleton.yaml").write_text(SKELETON)
    model(TRUTH).write("first.parquet", n=5000, seed=1)
    outcome = simdag("fit", "skeleton.yaml", "first.parquet")
    assert (outcome.code, outcome.err) == (0, "wrote fitted.yaml\nnext: simdag run fitted.yaml\n")
    simdag_cli.load("fitted.yaml").write("second.parquet", seed=2)
    spec = fit("skeleton.yaml", "second.parquet", out="again.yaml")
    assert pd.read_parquet("second.parquet").dtypes.equals(pd.read_parquet("first.parquet").dtypes)
    assert spec["nodes"][-2]["max_time"] == 8
    assert spec["nodes"][-2]["cens_args"]["scale"] == pytest.approx(9, rel=0.1)

    first, second, scores = reported(folder / "fitted.yaml"), reported(folder / "again.yaml"), []
    for name, truth in PARAMETERS.items():
        scores += [*(first[name][0] - truth) / first[name][1], *(second[name][0] - first[name][0]) / second[name][1]]
    assert np.abs(scores).max() < Z_LIMIT
    assert 0.6 < np.std(scores) < 1.4


def test_a_public_dataset_gives_the_estimates_and_errors_of_statsmodels(folder):
    """The American National Election Studies of 1996, as statsmodels ships them."""
    data = sm.datasets.anes96.load_pandas().data
    data.to_csv("anes.csv")
    skeleton = nodes(
        ("age", "rnorm"),
        ("educ", "rcategorical"),
        ("income", "gaussian", ["age", "educ"]),
        ("TVnews", "negative_binomial", ["age"]),
        ("selfLR", "poisson", ["age", "income"]),
        ("PID", "multinomial", ["selfLR", "income"]),
        ("vote", "binomial", ["PID", "age"]),
    )
    spec = fit(skeleton, "anes.csv", out="fitted.yaml")
    found = reported(folder / "fitted.yaml")
    for name, result in {
        "income": smf.ols("income ~ C(educ) + age", data).fit(),
        "TVnews": smf.negativebinomial("TVnews ~ age", data).fit(disp=False, gtol=1e-9, maxiter=200),
        "selfLR": smf.poisson("selfLR ~ age + income", data).fit(disp=False),
        "PID": smf.mnlogit("PID ~ selfLR + income", data).fit(disp=False),
        "vote": smf.logit("vote ~ C(PID) + age", data).fit(disp=False),
    }.items():
        values, errors = (np.array(part).ravel("F") for part in (result.params, result.bse))
        if name == "income":
            values, errors = (part[[0, 7, *range(1, 7)]] for part in (values, errors))
        if name == "TVnews":
            values[-1], errors[-1] = 1 / values[-1], errors[-1] / values[-1] ** 2
        assert found[name][0][: len(values)] == pytest.approx(values, rel=1e-3)
        assert found[name][1][: len(errors)] == pytest.approx(errors, rel=1e-2)
    assert set(simdag_cli.load(spec).simulate(seed=1)["PID"]) == set(range(7))


def test_a_censored_weibull_matches_scipy_and_keeps_its_column_names():
    data = sm.datasets.heart.load_pandas().data
    spec = fit({"nodes": [{"name": "T", "type": "cox", "time": "survival", "status": "censors"}]}, data)
    censored = stats.CensoredData.right_censored(data["survival"], data["censors"] == 0)
    shape, _, scale = stats.weibull_min.fit(censored, floc=0)
    assert [spec["nodes"][0][key] for key in ("gamma", "lambda")] == pytest.approx([shape, scale**-shape], rel=1e-3)
    assert list(simdag_cli.load(spec).simulate(seed=1)) == ["survival", "censors"]


def test_odd_names_and_terms_far_from_zero_survive():
    data = simulate(
        """
        nodes:
          - {name: t_, type: rnorm, mean: 1.7e9, sd: 3}
          - {name: sex, type: rcategorical, categories: 2, labels: [f, "m\\\\"]}
          - {name: Y, type: gaussian, formula: (t_ - 1.7e9) / 7, error: 0.1}
          - {name: T, type: cox, formula: (t_ - 1.7e9) / 7, surv_dist: weibull, lambda: 1, gamma: 2, as_two_cols: false}
        """,
        n=2000,
    ).rename(columns={"t_": "t", "sex": "a`b: #c", "Y": "body mass"})
    skeleton = nodes(("t", "rnorm"), ("a`b: #c", "rbernoulli"), ("body mass", "gaussian", ["t", "a`b: #c"]))
    skeleton["nodes"].append({"name": "T", "type": "cox", "parents": "t"})
    with pytest.warns(SimdagWarning, match="`T` has no status column"):
        again = simdag_cli.load(fit(skeleton, data)).simulate(seed=2)
    assert again.dtypes.equals(data.dtypes)
    for name in ("t", "body mass", "T"):
        assert stats.ks_2samp(data[name], again[name]).pvalue > 1e-4


def test_missing_values_and_empty_strata_are_reported_by_node():
    data = pd.DataFrame({"a": [*"xxxxyyy", None], "b": [0, 0, 1, 1, 0, 0, 0, 1], "y": [*"pqpppqq", None]})
    with pytest.warns(SimdagWarning) as caught:
        spec = fit(nodes(("a", "rcategorical"), ("b", "rbernoulli"), ("y", "conditional_prob", ["a", "b"])), data)
    assert [str(warning.message).splitlines()[0] for warning in caught] == [
        "`a` is fitted to 7 of 8 rows; missing values: 1 in `a`",
        "`y` is fitted to 7 of 8 rows; missing values: 1 in `y`, 1 in `a`",
        "`y` has no rows in 1 of its 4 strata",
    ]
    assert spec["nodes"][1]["p"] == 3 / 8
    assert spec["nodes"][2]["probs"] == {"x.0": [0.5, 0.5], "x.1": [1, 0], "y.0": [0.33333, 0.66667]}
    assert spec["nodes"][2]["default_probs"] == [0.57143, 0.42857]


BAD = pd.DataFrame(
    {
        "x": np.arange(40.0),
        "g": ["a", "b", "c", "a"] * 10,
        "twice": np.arange(40) * 2 + 1,
        "same": 1.0,
        "late": np.arange(40) > 20,
        "not_c": [1, 1, 0, 0, 0, 0, 0, 1] * 5,
        "three": ["u", "v", "u", "w", "v", "w", "v", "u", "w", "u", "u", "v"] * 3 + [*"uvvw"],
        "near": np.where(np.arange(40) == 39, 2.0, 1.0),
        "none": np.nan,
    }
)


@pytest.mark.parametrize(
    ("node", "message"),
    [
        (("late", "binomial", "x"), "`late` cannot be fitted: separation: `x` can predict"),
        (("not_c", "binomial", ["x", "g"]), 'separation: `(g == "c")` can predict'),
        (("not_c", "poisson", ["g"]), 'separation: `(g == "c")` can predict'),
        (("three", "multinomial", ["g"]), 'separation: `(g == "c")` can predict'),
        ({"name": "T", "type": "cox", "time": "twice", "status": "not_c", "parents": "g"}, "separation: `(g == "),
        ({"name": "T", "type": "cox", "time": "twice", "status": "x"}, "must be 1 for an event or 0 for censoring"),
        (("not_c", "negative_binomial"), "varies no more than a Poisson count"),
        (("same", "binomial"), "in its 40 complete rows it is never 0"),
        (("twice", "binomial"), "has 40 different values, but this node needs 2"),
        (("three", "gaussian"), "`three` holds labels"),
        (("none", "rnorm"), "every value of `none` is missing"),
        (("twise", "rnorm"), "did you mean `twice`?"),
        (("T", "cox"), "has no column `T_time`"),
        (("twice", "rnorm", "x"), "use `gaussian`"),
        (("twice", "gausian"), "did you mean `gaussian`?"),
        (("twice", "gaussian", "late"), "add a node for that column"),
        (("twice", "gaussian", "twice"), "the parents form a cycle: twice → twice"),
        (("twice", "gaussian", ["x", "x"]), "the parent `x` is given twice"),
        (("x", "rnorm"), "`x` is given twice"),
        (("late", "conditional_prob", "x"), "`x` has no categories"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_nodes(node, message):
    skeleton = nodes(("x", "rnorm"), ("g", "rcategorical"))
    skeleton["nodes"] += [node] if isinstance(node, dict) else nodes(node)["nodes"]
    with pytest.raises(SpecError, match=re.escape(message)):
        fit(skeleton, BAD)


def test_all_failures_are_reported_together_and_nothing_is_written(folder):
    (folder / "skeleton.yaml").write_text(
        """nodes:
        - {name: [x, same, twice], type: rnorm}
        - {name: near, type: gaussian, parents: [x, twice]}
        - {name: not_c, type: poisson, parents: [same]}
        - {name: T, type: cox, time: again, status: last}
        """
    )
    BAD.assign(last=BAD["x"] == 39, again=BAD["twice"]).to_csv("bad.csv")
    outcome = simdag("fit", "skeleton.yaml", "bad.csv")
    assert (outcome.code, (folder / "fitted.yaml").exists()) == (2, False)
    assert re.findall(r"error: (.*)\n  --> skeleton.yaml:(\d)", outcome.err) == [
        ("`near` cannot be fitted: twice is a linear combination of the terms before it", "3"),
        ("`not_c` cannot be fitted: same is the same in all its rows", "4"),
        ("`T` cannot be fitted: the fit does not converge", "5"),
    ]


def test_the_command_guards_its_files(folder, monkeypatch):
    (folder / "skeleton.toml").write_text('nodes = [{name = "x", type = "rnorm"}]')
    (folder / "fitted.yaml").write_text("nodes: [{name: x, type: poisson}]")
    (folder / "data.csv").write_text("x;y\n1,500;a\n2,500;b\n")
    arguments = ["data.csv", "--decimal", ","]
    assert "mean: 2.0  # standard error 0.5" in simdag("fit", "skeleton.toml", *arguments, "--out", "-").out
    assert (
        "whole number from 0, not 1.5\n  --> data.csv:2:1" in simdag("fit", "fitted.yaml", *arguments, "--out", "-").err
    )
    assert "`fitted.yaml` exists already" in simdag("fit", "skeleton.toml", *arguments).err
    assert "would replace the input" in simdag("fit", "skeleton.toml", *arguments, "--out", "data.csv").err
    assert "must end in .yaml" in simdag("fit", "skeleton.toml", *arguments, "--out", "new.toml").err
    monkeypatch.setitem(sys.modules, "statsmodels", None)
    assert "needs the `fit` extra" in simdag("fit", "skeleton.toml", *arguments, "--out", "-").err


def test_a_runnable_spec_is_a_skeleton_whose_numbers_are_replaced(folder):
    (folder / "truth.yaml").write_text(TRUTH)
    (folder / "skeleton.yaml").write_text(SKELETON)
    data = simulate(TRUTH, n=3000, seed=1)
    assert fit("truth.yaml", data) == fit("skeleton.yaml", data)


def test_the_spec_from_init_can_be_fitted_to_its_own_data(folder):
    (folder / "arrows.csv").write_text("from,to,beta\nt,blood pressure,2\nage,blood pressure,-1\n")
    assert simdag("init", "--from-edges", "arrows.csv").code == 0
    data = simdag_cli.load("arrows.yaml").simulate(n=4000, seed=1)
    spec = fit("arrows.yaml", data)
    assert coefficients(spec["nodes"][-1]["formula"]) == pytest.approx([0, 2, -1], abs=Z_LIMIT / 4000**0.5)
    assert list(simdag_cli.load(spec).simulate(seed=1)) == list(data)


def test_labels_output_and_the_other_sections_are_kept():
    data = simulate(TRUTH, n=2000, seed=1)
    nodes = [
        {"name": "M", "type": "rcategorical", "labels": ["w", "v", "u"]},
        {"name": "K", "type": "rcategorical", "output": "factor"},
        {"name": "A", "type": "rbernoulli", "output": "numeric", "missing": "gaps"},
        {"name": "Z", "type": "rbernoulli", "output": "logical", "latent": True},
        {"name": "B", "type": "binomial", "formula": "~ b*Mu/2 - Mv + A", "labels": ["no", "yes"]},
    ]
    spec = fit({"params": {"b": 1, "gaps": 0.1}, "nodes": nodes, "run": {"seed": 3}, "output": {"id": True}}, data)
    assert (spec["params"], spec["run"]) == ({"gaps": 0.1}, {"n": 2000, "seed": 3})
    assert spec["nodes"][0]["probs"] == pytest.approx([(level == data.M).mean() for level in "wvu"])
    reference = sm.Logit(data.B == "no", np.column_stack([np.ones(2000), data.M == "v", data.M == "u", data.A])).fit()
    assert coefficients(spec["nodes"][-1]["formula"]) == pytest.approx(list(reference.params), abs=1e-3)
    again = simdag_cli.load(spec).simulate()
    assert list(again) == [".id", "M", "K", "A", "B"]
    assert (list(again.K.cat.categories), again.A.dtype) == (["1", "2", "5"], "Int64")


@pytest.mark.parametrize("link", ["probit", "cloglog", "cauchit"])
def test_other_binomial_links(folder, link):
    nodes = [{"name": "X", "type": "rnorm"}, {"name": "Y", "type": "binomial", "formula": "-1 + 0.8*X", "link": link}]
    data = simdag_cli.load({"nodes": nodes}).simulate(n=5000, seed=1)
    node = fit({"nodes": nodes}, data)["nodes"][1]
    assert node["link"] == link
    assert coefficients(node["formula"]) == pytest.approx([-1, 0.8], abs=Z_LIMIT * 0.045)
    with pytest.raises(SpecError, match="separation"):
        fit({"nodes": nodes}, data[:200].assign(Y=data.X > 0))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"formula": "X + (1|A)"}, "`(1|A)` cannot be fitted"),
        ({"formula": "(X == 1)"}, "(X == 1) is the same in all its rows"),
        ({"formula": "2*Q"}, "the parent `Q` is no variable"),
        ({"link": "sqrt"}, "`binomial` has no link `sqrt`"),
        ({"labels": ["yes", "never"]}, "`B` holds `no`, which `labels` lacks"),
        ({"labels": ["yes", "no", "maybe"]}, "each level needs exactly one label"),
        ({"output": "logical"}, "`B` holds `no`, `yes`, which are not logical"),
        ({"theta": 1}, "unknown key `theta`"),
        ({"surv_dist": "weibull"}, "`surv_dist` belongs to a `cox` node"),
    ],
    ids=str,
)
def test_what_cannot_be_fitted_as_written_is_refused(fields, message):
    nodes = [{"name": "X", "type": "rnorm"}, {"name": "A", "type": "rbernoulli"}]
    with pytest.raises(SpecError, match=re.escape(message)):
        fit({"nodes": [*nodes, {"name": "B", "type": "binomial", **fields}]}, simulate(TRUTH, n=100, seed=1))


def test_levels_that_look_alike_draw_a_warning():
    data = pd.DataFrame({"site": ["north", "North", "south"]})
    with pytest.warns(SimdagWarning, match="`site` has the levels `North`, `north`, which look alike"):
        fit({"nodes": [{"name": "site", "type": "rcategorical"}]}, data)
