import numpy as np
import pytest
from support import model, simdag

from simdag_cli.numerics.distributions import continuous as laws

RNG = np.random.default_rng(1)
TAIL = np.ldexp(np.floor(2.0 ** RNG.uniform(0, 51, 2000)) * 2 + 1, -53)
UNIFORMS = np.concatenate([RNG.random(4000), TAIL, 1 - TAIL, [0.5, np.nan]])
SPEC = """
nodes:
  - {name: G, type: rgamma, shape: 2.5, rate: 1 + .id}
  - {name: B, type: rbeta, shape1: 2, shape2: 5}
  - {name: T, type: rt, df: 7}
  - {name: C, type: rchisq, df: 3}
  - {name: own, type: rgamma, shape: 1 + .id}
"""


@pytest.mark.parametrize(
    "law",
    [
        *(laws.Gamma(shape, 2.0) for shape in (1e-3, 0.1, 0.5, 2.5, 300, 1e7)),
        *(laws.Beta(*shapes) for shapes in ((2, 5), (0.5, 0.5), (0.02, 30), (400, 0.3), (1e4, 1e5))),
        *(laws.StudentT(df) for df in (0.2, 1, 7, 1e6)),
        laws.ChiSquared(3),
    ],
    ids=repr,
)
def test_a_table_is_good_to_twelve_digits(law):
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(law.tabulated_quantile(UNIFORMS), law.quantile(UNIFORMS), rtol=1e-12, atol=0)


def test_tables_serve_fixed_shapes_alone_and_do_not_depend_on_n():
    tabulated, exact = (model(SPEC).simulate(n=3000, seed=1, quantiles=method) for method in (None, "exact"))
    np.testing.assert_allclose(tabulated, exact, rtol=1e-12, atol=0)
    assert (tabulated != exact).any().tolist() == [True, True, True, True, False]
    assert model(SPEC).simulate(n=1, seed=1, engine="step").equals(tabulated[:1])


def test_each_method_is_replayed_as_it_was_made(folder):
    for method in ("table", "exact"):
        model(SPEC).write(f"{method}.parquet", n=200, seed=1, quantiles=method)
        assert simdag("replay", f"{method}.parquet").code == 0
