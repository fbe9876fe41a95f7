"""`copies`, list params, indices and `dot`."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import simdag_cli

COOKBOOK = Path(__file__).parents[2] / "specs" / "cookbook"
X = {"name": "X", "copies": 3, "type": "rnorm", "mean": "beta[.j]", "sd": ".j"}


def model(*nodes, **sections):
    return simdag_cli.load({"params": {"beta": [1, "-b", 0.5], "b": 2}, "nodes": list(nodes), **sections})


def identity(formula, name="Y", **fields):
    return {"name": name, "type": "identity", "formula": formula, **fields}


def test_copies_give_the_data_of_the_spec_written_out():
    copies = model(
        identity("dot(X, beta) + dot(X, 1 / .j^2)"),
        X | {"missing": ".j / 10"},
        {"name": "Z", "type": "gaussian", "parents": "X", "betas": "beta", "error": 1},
        correlations=[{"nodes": "X", "rho": 0.5, "structure": "ar1"}],
    )
    written_out = model(
        identity("(1*X1 + -2*X2 + 0.5*X3) + (X1 + X2/4 + (1/9)*X3)"),
        *(
            {"name": f"X{j}", "type": "rnorm", "mean": mean, "sd": j, "missing": j / 10}
            for j, mean in enumerate([1, -2, 0.5], 1)
        ),
        {"name": "Z", "type": "gaussian", "parents": ["X1", "X2", "X3"], "betas": [1, -2, 0.5], "error": 1},
        correlations=[{"nodes": ["X1", "X2", "X3"], "rho": 0.5, "structure": "ar1"}],
    )
    assert pickle.loads(pickle.dumps(copies)).table(n=50, seed=1).equals(written_out.table(n=50, seed=1))


def test_a_list_can_be_overridden_and_varied():
    nodes = identity("beta[.j]", "X", copies=2), identity("dot(X, X)")
    for value in ([3, 4], "[3, 4]", "c(3, 4)", np.array([3, 4])):
        assert model(*nodes).with_params(beta=value).simulate(n=1, seed=1)["Y"][0] == 25
    varied = model(*nodes, scenarios={"grid": {"beta": [[1, 2], [3, 4]]}})
    assert varied.simulate(n=1, seed=1, all_scenarios=True)["Y"].tolist() == [5, 25]


def test_td_copies_read_their_own_past_and_can_be_dropped_together():
    td_nodes = [identity("X[.j] + .j", "X", copies=2), identity("dot(X, 10^.j)")]
    data = model(identity(".j", "X", copies=2), td_nodes=td_nodes, output={"drop": "X"}).simulate(n=1, max_t=2, seed=1)
    assert list(data) == [".id", ".time", "Y"]
    assert data["Y"].tolist() == [420, 630]


def test_an_intervention_on_one_copy_knows_its_number():
    data = model(X, identity("dot(X, .j == 2)")).do(X2="10 * .j").simulate(n=2, seed=1)
    assert data["Y"].tolist() == [20, 20]


def test_the_new_names_stay_free_in_a_spec_without_copies():
    data = model(identity(4, ".j"), identity(".j + 1", "dot"), identity("dot * 2")).simulate(n=1, seed=1)
    assert data["Y"][0] == 10


@pytest.mark.parametrize(
    ("node", "message"),
    [
        (identity("X"), "`X` stands for 3 copies"),
        (identity("beta[4]"), "this index is 4"),
        (identity("X[0]"), "this index is 0"),
        (identity("beta[1.5]"), "this index is 1.5"),
        (identity("beta[X1]"), "an index must be known before the run"),
        (identity("b[1]"), "only a list or copies take an index"),
        (identity(".j"), "unknown name `.j`"),
        (identity("dot(X, [1, 2])"), "3 copies, but there are 2 weights"),
        (identity("dot(X1, beta)"), "a node with `copies` first"),
        (identity("Y[2]", copies=2), "`Y1` can read only the copies before it"),
        (identity(1, "X"), "nothing else can have that name"),
        (identity(1, "X2"), "`X2` is already a node"),
        (identity(1, copies=0), "greater than or equal to 1"),
        (identity(1, copies="b"), "expected a whole number"),
    ],
)
def test_faults(node, message):
    with pytest.raises(simdag_cli.SpecError, match=message):
        model(X, node)


def test_the_recipe_has_its_correlations_and_coefficients():
    n = 4000
    data = simdag_cli.load(COOKBOOK / "many_covariates.yaml").simulate(n=n, seed=1)
    covariates = data[[f"X{j}" for j in range(1, 501)]].to_numpy()
    correlations = np.corrcoef(covariates.T)
    for distance in (1, 2, 3):
        assert np.diagonal(correlations, distance).mean() == pytest.approx(0.5**distance, abs=4 / np.sqrt(n * 100))
    residuals = data["Y"].to_numpy() - covariates @ (1 / np.arange(1, 501) ** 2)
    assert residuals.var() == pytest.approx(1, abs=4 * np.sqrt(2 / n))
