"""What holds for every type that is drawn afresh. `V` is a covariate between 0.5 and 1.5 that some people lack."""

import numpy as np
import pyarrow as pa
import pytest
from node_support import COVARIATES
from scipy import stats
from support import model, program

from simdag_cli.engine.baseline import draw_baseline
from simdag_cli.engine.blocks import Block
from simdag_cli.nodes.registry import TYPES

BASELINE = "formula: V, baseline: gamma, baseline_args: {shape: 2}"
NODES = {
    "rnorm": "mean: V, lower: 0",
    "runif": "max: V",
    "rlnorm": "sdlog: V",
    "rexp": "rate: V",
    "rgamma": "shape: V",
    "rbeta": "shape1: V, shape2: 2",
    "rweibull": "shape: 2, scale: V",
    "rlogis": "scale: V",
    "rcauchy": "location: V",
    "rt": "df: V",
    "rchisq": "df: V",
    "rpois": "lambda: 20*V",
    "rbinom": "size: 9, prob: V/2",
    "rnbinom": "size: V, mu: 50",
    "rgeom": "prob: V/2",
    "rbernoulli": "p: V/2",
    "rcategorical": "weights: [1, V, 2], labels: [a, b, c]",
    "rsample": "x: [2, 4], prob: [1, V], replace: true",
    "rconstant": "constant: V",
    "identity": "formula: 2*V",
    "gaussian": "formula: (V|G) + (1|.id), error: 1, var_corr: [[[0.01, 0], [0, 0.01]], 1]",
    "binomial": "formula: V + (1|G:B), var_corr: 0.01, labels: [sick, well]",
    "poisson": "formula: V + (1|B), var_corr: 0.01",
    "negative_binomial": "formula: 3, theta: V",
    "zeroinfl": "formula_count: 1, formula_zero: V",
    "multinomial": "formulas: [0, V, X]",
    "polr": "formula: X, cutpoints: [0, V]",
    "conditional_prob": "parents: W, probs: {TRUE: 0.2, FALSE: 0.7}",
    "conditional_distr": "parents: W, distr: {TRUE: {type: rexp}}, default_distr: {type: rnorm}",
    "mixture": "cases: [{when: V > 0, node: {type: rnorm}}, {when: Y > 1, node: {type: rexp}}]",
    "cox": "formula: X, basehaz: V*t, max_time: 1",
    "aalen": "formula: 1, cens_dist: rexp, cens_args: {rate: V}",
    "aftreg": "formula: X, baseline: lnorm, left: V",
    "ahreg": BASELINE,
    "ehreg": f"{BASELINE}, formula_phi: X",
    "poreg": BASELINE,
    "ypreg": f"{BASELINE}, formula_phi: X",
    "competing_risks": "causes: [{type: aalen, formula: V}, {type: cox, lambda: 1, gamma: 2}]",
}
WITH_GAPS = f"""{COVARIATES}
  - {{name: V, type: identity, formula: "ifelse(.id %% 7 == 0, NA, U)"}}
  - {{name: W, type: identity, formula: V > 1}}
"""
pytestmark = pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
EVERY_TYPE = pytest.mark.parametrize("kind", NODES)


def written(kind, section="", more=""):
    return f"{WITH_GAPS}{section}\n  - {{name: Y, type: {kind}, {NODES[kind]}{more}}}"


def own(table):
    return table.select([name for name in table.column_names if name.startswith("Y")])


def as_numbers(column):
    is_label = pa.types.is_dictionary(column.type)
    return (column.combine_chunks().indices if is_label else column).cast(pa.float64()).to_numpy(zero_copy_only=False)


def test_no_type_is_left_out():
    assert set(TYPES) - set(NODES) == {"time_to_event", "competing_events", "next_time", "custom", "assign"}


@EVERY_TYPE
def test_an_na_parameter_gives_an_na_draw_and_missing_only_hides(kind):
    whole, hidden = (
        model(written(kind)).table(n=100, seed=1),
        model(written(kind, more=", missing: B")).table(n=100, seed=1),
    )
    assert hidden.schema.types == whole.schema.types
    for name in own(whole).column_names:
        assert whole[name].is_null().equals(whole["V"].is_null())
        expected = [None if b else y for y, b in zip(whole[name].to_pylist(), whole["B"].to_pylist(), strict=True)]
        assert hidden[name].to_pylist() == expected


@EVERY_TYPE
def test_a_td_node_draws_the_same_law_afresh_at_each_step(kind):
    once = own(model(written(kind)).table(n=1500, seed=1))
    steps = own(model(written(kind, "td_nodes:")).table(n=1500, max_t=2, seed=1, shape="long"))
    assert steps.schema.types == once.schema.types
    for name in once.column_names:
        first, second = as_numbers(steps[name]).reshape(-1, 2).T
        assert stats.ks_2samp(as_numbers(once[name]), second, nan_policy="omit", method="asymp").pvalue > 1e-5
        if name != "Y_status":
            assert np.array_equal(first, second, equal_nan=True) == (kind in ("rconstant", "identity"))


@EVERY_TYPE
def test_blocks_change_no_bit(kind):
    def values(replicates, ids):
        with np.errstate(all="ignore"):
            drawn = draw_baseline(plan, Block(1, 600, replicates, ids).population(), None, {}).values
        return np.array([value for name, value in drawn.items() if name.startswith("Y")], float)

    plan = program(written(kind)).plan
    together = values(range(1, 3), range(1, 601))[:, 600:]
    apart = [values(range(2, 3), ids) for ids in (range(1, 2), range(2, 7), range(7, 8), range(8, 601))]
    np.testing.assert_array_equal(np.hstack(apart), together)


@pytest.mark.parametrize("shape", ["final", "long", "wide", "start_stop"])
def test_latent_and_missing_in_every_shape(shape):
    text = """
    nodes:
      - {name: Hidden, type: aalen, formula: 1, latent: true}
      - {name: Age, type: rpois, lambda: 50, missing: Age > 50}
    td_nodes:
      - {name: Noise, type: rnorm, latent: true}
      - {name: Copy, type: identity, formula: Age * Hidden_status + (Noise > 99)}
      - {name: Gaps, type: identity, formula: Copy, missing: Age > 50}
    """
    table = model(text).table(n=50, max_t=2, seed=1, shape=shape)
    copy, gaps = (table[name + "_2" * (shape == "wide")] for name in ("Copy", "Gaps"))
    assert not [name for name in table.column_names if name.startswith(("Hidden", "Noise"))]
    assert table["Age"].type == gaps.type == pa.int64() and 0 < gaps.null_count < len(table)
    assert table["Age"].to_pylist() == gaps.to_pylist() == [None if age > 50 else age for age in copy.to_pylist()]


def test_an_intervention_keeps_the_levels_that_strata_and_dummies_name():
    text = f"""{COVARIATES}
  - {{name: Y, type: conditional_prob, parents: G, probs: {{low: 0, mid: 1 - Ghigh, high: 0}}}}
"""
    frame = model(text).do(G="mid").simulate(n=20, seed=1)
    assert list(frame.G.cat.categories) == ["low", "mid", "high"] and frame.Y.all()
