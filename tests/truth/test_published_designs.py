"""Three recipes from the literature recover their stated truth."""

import numpy as np
import statsmodels.api as sm
from support import ROOT, Z_LIMIT

import simdag_cli


def recipe(name):
    return simdag_cli.load(ROOT / "specs" / "cookbook" / f"{name}.yaml")


def test_an_event_driven_trial_has_exactly_its_events_and_nobody_from_after_the_cut():
    data = recipe("event_driven_trial").simulate(seed=1, replicates=20)
    trials = data.groupby(".replicate")
    assert (trials.event.sum() == 150).all()
    assert (data.time > 0).all() and trials.size().min() < 300
    assert np.allclose((data.entry + data.time)[data.event].groupby(data[".replicate"]).max(), trials.cutoff.first())


def test_survival_between_visits_is_as_published():
    published = [[0.607, 0.497], [0.387, 0.247], [0.255, 0.122], [0.173, 0.060], [0.118, 0.029]]
    curve = recipe("visits_and_events").effect(
        "mean(!death)", do={"A": 1}, vs={"A": 0}, at=range(1, 6), n=10**5, seed=1
    )
    for point, (treated, untreated) in zip(curve, published, strict=True):
        assert abs(point.value - treated) < Z_LIMIT * point.value_se + 0.0005
        assert abs(point.reference - untreated) < Z_LIMIT * point.reference_se + 0.0005


def test_weighting_recovers_the_marginal_structural_model():
    rows = recipe("marginal_structural_model").simulate(n=12_000, seed=1)
    assert (rows.stop - rows.start == 1).all()
    received = np.where(rows.A, rows.chance, 1 - rows.chance)
    is_decision = (rows.chance > 0) & (rows.chance < 1)
    design = sm.add_constant(rows[["before", "A", "since"]].astype(float))
    weights = rows.assign(ratio=np.where(is_decision, 0.5, 1) / received).groupby(".id").ratio.cumprod()
    fit = sm.GLM(rows.Y.astype(float), design, sm.families.Binomial(), var_weights=weights).fit()
    scores = design.mul(weights * (rows.Y - fit.fittedvalues), axis=0).groupby(rows[".id"]).sum()
    errors = np.sqrt(((scores @ fit.cov_params()) ** 2).sum())
    assert (np.abs(fit.params - [-3, 0.05, -1.5, 0.1]) < Z_LIMIT * errors).all()
    crude = sm.GLM(rows.Y.astype(float), design, sm.families.Binomial()).fit()
    assert abs(crude.params["A"] + 1.5) > Z_LIMIT * errors["A"]
