import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import Z_LIMIT, error_of, model, simulate

PEOPLE = [
    {"name": "g", "type": "rcategorical", "categories": 30},
    {"name": "h", "type": "rnorm"},
    {"name": "x", "type": "rpois", "lambda": 3},
]


def with_formula(formula, section="nodes"):
    nodes = {"nodes": [*PEOPLE], "td_nodes": [{"name": "A", "type": "rbernoulli"}], "run": {"max_t": 3}}
    nodes[section].append({"name": "y", "type": "identity", "formula": formula})
    return str(nodes if section == "td_nodes" else {"nodes": nodes["nodes"]})


@pytest.mark.parametrize(
    ("formula", "in_pandas"),
    [
        *((f"{name}(x, by = g)", lambda x, name=name: x.transform(name)) for name in ("mean", "var", "min", "median")),
        ("count(by = g)", lambda x: x.transform("size")),
        ("quantile(x, 0.37, by = g)", lambda x: x.transform("quantile", 0.37)),
        ("rank(x, by = g)", lambda x: x.rank()),
        ("rank(x, by = g, ties = 'first')", lambda x: x.rank(method="first")),
        ("running_sum(x, by = g)", lambda x: x.cumsum()),
        ("sum(x, by = g, where = x > 3)", lambda x: x.transform(lambda values: values[values > 3].sum())),
    ],
)
@pytest.mark.parametrize("n", [40, 3000])
def test_groups_agree_with_pandas_in_each_replicate(formula, in_pandas, n):
    data = simulate(with_formula(formula), n=n, replicates=2)
    np.testing.assert_allclose(data.y.astype(float), in_pandas(data.groupby([".replicate", "g"]).x), rtol=1e-12)


def test_history_agrees_with_pandas_in_any_blocks():
    data = simulate(with_formula("history(sum(A * h), window = 3)", "td_nodes"), n=50, max_t=8, replicates=2)
    earlier = (data.A * data.h).groupby([data[".replicate"], data[".id"]])
    expected = earlier.transform(lambda values: values.shift(fill_value=0).rolling(3, min_periods=1).sum())
    np.testing.assert_allclose(data.y, expected, atol=1e-12)
    assert not model(with_formula("history(sum(A))", "td_nodes"))._program.plan.coupling


@pytest.mark.parametrize(
    ("of", "truth"),
    [
        ("quantile(h, 0.9)", stats.norm.ppf(0.9)),
        ("cor(h, h + x)", 0.5),
        ("var(x)", 3),
        ("mean(h, where = h > 0)", np.sqrt(2 / np.pi)),
        ("count(where = h > 0)", 1.5),
        ("max(h)", 1.5 / np.sqrt(np.pi)),
        ("nth(h, 2)", 0),
        ("mean(rank(h) == 1 & .id == 2)", 1 / 9),
    ],
)
def test_estimands_have_their_true_values(of, truth):
    found = model(str({"nodes": PEOPLE, "run": {"n": 3}})).effect(of, seed=1)
    assert abs(found.value - truth) <= Z_LIMIT * found.value_se < 0.05


def test_a_median_is_calibrated():
    spec = """
        params: {rate: 1}
        nodes: [{name: T, type: rexp, rate: rate}]
        calibrate: [{param: rate, target: median(T), value: 5}]
    """
    assert model(spec).calibrate(seed=1).params["rate"] == pytest.approx(np.log(2) / 5, rel=0.01)


@pytest.mark.parametrize(
    ("formula", "section", "message"),
    [
        ("min(x, 2)", "nodes", "`min` runs over people; for the least of some values, use `pmin`"),
        ("nth(x, 0)", "nodes", "the k of `nth` is 0, but must be a whole number from 1"),
        ("quantile(x, x)", "nodes", "at baseline, but must be between 0 and 1"),
        ("rank(x, ties = 'min')", "nodes", '"average" or "first"'),
        ("mean(x, trim = 0.1)", "nodes", "its arguments are `x`, `na.rm`, `by`, `where`"),
        ("cumsum(x)", "nodes", "`history(sum(x)) + x` over a person's steps, or `running_sum(x)` over people"),
        ("history(sum(x))", "nodes", "only in stepped time-varying nodes"),
        ("history(A)", "td_nodes", "takes an aggregate"),
        ("history(sum(A), window = 0)", "td_nodes", "`window` must be a whole number"),
        ("history(sum(A - mean(A)))", "td_nodes", "cannot hold a function of other people"),
        ("history(sum(lag(A)))", "td_nodes", "has no value yet"),
        ("lag(history(sum(A)))", "td_nodes", "cannot stand inside `lag`"),
    ],
)
def test_faults(formula, section, message):
    assert message in error_of(with_formula(formula, section))


@pytest.mark.parametrize("name", ["cov", "asin", "cummax", "rbeta", "signif"])
def test_a_function_of_r_is_not_corrected_to_another(name):
    assert "did you mean" not in error_of(with_formula(f"{name}(x)"))


def test_a_plugin_keeps_a_name_that_is_built_in_too(folder):
    code = "from simdag_cli import plugins\n@plugins.function(row_wise=True)\ndef median(x):\n    return x + 0.5\n"
    (folder / "own.py").write_text(code)
    own = model(with_formula("median(x)").replace("{", "{plugins: own.py, ", 1))
    data = own.simulate(n=5, seed=1)
    pd.testing.assert_series_equal(data.y, data.x + 0.5, check_names=False)
    assert own.effect("mean(median(x) - x)", n=10, seed=1).value == 0.5
