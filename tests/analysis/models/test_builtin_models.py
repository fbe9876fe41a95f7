"""The built-in regressions give what R gives, and say so when they cannot."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import simdag_cli
from simdag_cli.analysis.models.columns import column_types
from simdag_cli.analysis.models.compiling import compile_regression
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.analysis.models.risk_sets import RiskSets
from simdag_cli.errors import SpecError
from simdag_cli.places import Document, Place, placed
from simdag_cli.spec.model_method import ModelMethod

HERE = Path(__file__).parent
FRAME = pd.read_csv(HERE / "cohort.csv", dtype={"C": pd.CategoricalDtype(["low", "mid", "high"])})
RECORDED = json.loads((HERE / "recorded_from_r.json").read_text())


def fit(model, formula, term=None, frame=FRAME, **keys):
    method, faults = {"model": model, "formula": formula, "term": term, **keys}, []
    table = pa.Table.from_pandas(frame, preserve_index=False)
    spec = ModelMethod.read(placed(method, Place(Document("spec", method))), faults)
    assert not faults
    return compile_regression(spec, column_types(table)).fit(table)


@pytest.mark.parametrize("case", RECORDED, ids=lambda case: " ".join(map(str, case["method"].values())))
def test_every_coefficient_has_the_name_value_and_error_that_r_gives(case):
    for term, (estimate, se) in case["coefficients"].items():
        found = fit(term=term, **case["method"])
        assert found.estimate == pytest.approx(estimate, abs=3e-5 * se, rel=1e-9), term
        assert found.se == pytest.approx(se, rel=3e-5), term
        assert found.df == case["df"]


@pytest.mark.parametrize(
    ("formula", "short", "full"),
    [
        ("y ~ A + L", "A", "ATRUE"),
        ("y ~ A * L", "L : A", "ATRUE:L"),
        ("y ~ C * A", "A:Chigh", "Chigh:ATRUE"),
        ("y ~ L + I(L ^ 2)", "I(L^2)", "I(L ^ 2)"),
        ("y ~ factor(D) + L", "factor(D)", "factor(D)1"),
        ("y ~ A", None, "ATRUE"),
        ("y ~ 1", None, "(Intercept)"),
    ],
)
def test_a_term_may_be_named_more_briefly(formula, short, full):
    assert fit("gaussian", formula, short) == fit("gaussian", formula, full)


def test_a_dot_stands_for_the_other_columns():
    frame = FRAME[["y", "A", "L", "id"]].rename(columns={"id": ".id"})
    assert fit("gaussian", "y ~ .", "A", frame, cluster=".id") == fit("gaussian", "y ~ A + L", "A", cluster="id")


def test_a_labelled_response_counts_its_second_level():
    frame = FRAME.assign(Z=pd.Categorical.from_codes(FRAME.D, ["well", "ill"]))
    assert fit("binomial", "Z ~ A", frame=frame) == fit("binomial", "D ~ A")


@pytest.mark.parametrize("model", ["gaussian", "binomial", "cox"])
def test_the_units_of_a_term_do_not_matter(model):
    left = "Surv(time, status)" if model == "cox" else "D"
    plain, scaled = fit(model, f"{left} ~ A + L", "A"), fit(model, f"{left} ~ A + I(L * 1e9 + 1e12)", "A")
    assert scaled[:2] == pytest.approx(plain[:2], rel=1e-7)


@pytest.mark.parametrize(
    ("model", "formula", "keys", "warning"),
    [
        ("gaussian", "y ~ A + M", {}, f"rows with NA in `M` were left out: {FRAME.M.isna().sum()} of 180"),
        ("gaussian", "y ~ A + L + I(2 * L)", {}, "a combination of earlier terms: `I(2 * L)`"),
        ("gaussian", "y ~ A + C", {"frame": FRAME[FRAME.C != "low"]}, "so the reference of `C` is `mid`"),
        ("binomial", "D ~ A", {"weights": "w"}, "takes the weights for counts of rows"),
        ("binomial", "D ~ A + I(D & L > 1)", {}, "separation: there is no finite estimate of `I(D & L > 1)TRUE`"),
        ("poisson", "N ~ A + I(N == 0 & L > 0)", {}, "separation"),
        ("negative_binomial", "k ~ A", {}, "theta is infinite"),
        ("cox", "Surv(time, status) ~ A + I(!status & L > 0)", {}, "separation"),
        ("cox", "Surv(start, stop - 1, D) ~ A", {}, "that do not stop after they start"),
        ("cox", "Surv(start, stop, D) ~ A", {"weights": "w"}, "set `cluster`"),
    ],
)
def test_what_was_left_out_or_is_doubtful_is_said(model, formula, keys, warning):
    (said,) = fit(model, formula, "A", **keys).warnings
    assert warning in said


def test_separation_in_another_term_leaves_the_estimate_of_the_other_rows():
    separated = fit("binomial", "D ~ A + I(D & L > 1)", "A")
    assert separated[:2] == pytest.approx(fit("binomial", "D ~ A", subset="!(D & L > 1)")[:2], rel=1e-5)


@pytest.mark.parametrize(
    ("model", "formula", "keys", "message"),
    [
        *(("binomial", "I(D * A) ~ A", {"link": link}, "separation") for link in ("logit", "probit", "log")),
        *(("binomial", "I(D | A) ~ A", {"link": link}, "separation") for link in ("cloglog", "cauchit")),
        ("binomial", "I(L > 0) ~ L + A", {"term": "A"}, "separation"),
        ("binomial", "I(D * 0) ~ A", {}, "separation"),
        ("binomial", "I(D | A) ~ A", {"link": "log"}, "does not converge"),
        ("binomial", "I(D * A) ~ A", {"link": "identity"}, "does not converge"),
        ("poisson", "I(N * A) ~ A", {}, "separation"),
        ("negative_binomial", "I(N * A) ~ A", {}, "separation"),
        ("cox", "Surv(time, status & A) ~ A", {}, "separation"),
        ("cox", "Surv(stop, status & A) ~ A + strata(g)", {}, "separation"),
        ("cox", "Surv(time, status) ~ time", {}, "separation|does not converge"),
        ("cox", "Surv(time, status * 0) ~ A", {}, "there are no events"),
        ("cox", "Surv(time, g) ~ A", {}, "must be 0 or 1"),
        ("cox", "Surv(time, status) ~ g + strata(g)", {}, "`g` cannot be estimated"),
        ("gaussian", "y ~ A", {"subset": "A"}, "`ATRUE` cannot be estimated"),
        ("gaussian", "y ~ factor(g)", {}, "has several coefficients"),
        ("gaussian", "y ~ C", {"subset": "C != 'high'", "term": "Chigh"}, "no such level"),
        ("gaussian", "y ~ A", {"subset": "L > 100"}, "no row is left"),
        ("gaussian", "y ~ A", {"weights": "L"}, "`L` must be a weight of 0 or more"),
        ("gaussian", "y ~ log(D)", {}, r"`log\(D\)` must be finite"),
        ("gaussian", "y ~ A", {"cluster": "g", "subset": "g == 1"}, "one cluster"),
        ("gaussian", "y ~ L", {"frame": FRAME[:2]}, "no degrees of freedom"),
        ("binomial", "N ~ A", {}, "must be from 0 to 1"),
        ("poisson", "L ~ A", {}, "must be 0 or more"),
    ],
)
def test_a_fit_with_no_estimate_fails_and_says_why(model, formula, keys, message):
    with pytest.raises(FitFailure, match=message):
        fit(model, formula, **keys)


@pytest.mark.parametrize(
    ("model", "formula", "keys", "message", "at"),
    [
        ("gaussian", "y ~ A + LL", {}, "no column `LL`", "LL"),
        ("gaussian", "~ A", {}, "no response", "~"),
        ("gaussian", "y ~ A + y", {}, "both sides", "y"),
        ("gaussian", "y ~ 0.5 * A", {}, "cannot be a term", "0.5"),
        ("gaussian", "y ~ L^2", {}, "write `I(L^2)`", "L^2"),
        ("gaussian", "y ~ A + (1 | g)", {}, "no random effects", "(1 | g)"),
        ("gaussian", "y ~ A + strata(g)", {}, "only `cox` has strata", "strata(g)"),
        ("gaussian", "y ~ poly(L, 2)", {}, "unknown function `poly`", "poly"),
        ("gaussian", "C ~ A", {}, "is labelled", "C"),
        ("gaussian", "Surv(time, status) ~ A", {}, "use `model: cox`", "Surv(time, status)"),
        ("gaussian", "y ~ A", {"cluster": ".id"}, "no column `.id`", ".id"),
        ("gaussian", "y ~ A + L", {}, "the coefficients are `(Intercept)`, `ATRUE`, `L`", ""),
        ("gaussian", "y ~ C", {"term": "Clow"}, "no coefficient `Clow`", ""),
        ("gaussian", "y ~ A", {"link": "logit"}, "no link `logit`", ""),
        ("gaussian", "y ~ A", {"cluster": "id", "robust": False}, "clustered errors are robust", ""),
        ("cox", "time ~ A", {}, "needs `Surv(time, status)`", "time"),
        ("cox", "Surv(time, status) ~ A * strata(g)", {}, "cannot be part of an interaction", "strata(g)"),
        ("cox", "Surv(start, stop, D) ~ A", {"robust": True}, "add `cluster: .id`", ""),
    ],
)
def test_a_fault_in_a_method_is_found_before_any_fit(model, formula, keys, message, at):
    with pytest.raises(SpecError) as caught:
        fit(model, formula, **keys)
    (found,) = caught.value.diagnostics
    assert message in f"{found.message} {found.hint}"
    assert found.location.excerpt[found.location.column - 1 :][: found.location.length] == at


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("size", [1, 2, 7, 64, 90])
def test_sums_over_risk_sets_equal_those_of_a_plain_matrix(size, exact):
    random = np.random.default_rng(size)
    start, strata = random.integers(0, 20, size), random.integers(0, 3, size)
    stop, is_event = start + random.integers(1, 30, size), np.arange(size) % 3 < 2
    sets = RiskSets(start, stop, is_event, strata)
    times = sorted(set(zip(strata[is_event], stop[is_event], strict=True)))
    at_risk = np.array([(strata == stratum) & (start < time) & (time <= stop) for stratum, time in times])
    by_row, by_time = random.random(size), random.random(len(times))
    assert sets.over_rows(by_row, exact) == pytest.approx(at_risk @ by_row)
    assert sets.over_times(by_time, exact) == pytest.approx(by_time @ at_risk)


@pytest.mark.parametrize(
    "method",
    [
        {"model": "binomial", "formula": "Y ~ C + A", "term": "Chigh"},
        {"model": "gaussian", "formula": 'I(Y == "yes") ~ factor(K) * A', "term": "factor(K)5", "cluster": "C"},
    ],
)
def test_a_study_fits_the_labels_and_gaps_of_the_dataset_as_it_is_written(method):
    nodes = [
        {"name": "C", "type": "rcategorical", "categories": 3, "labels": ["mid", "low", "high"]},
        {"name": "K", "type": "rcategorical", "categories": 3, "labels": [5, 1, 2]},
        {"name": "A", "type": "rbernoulli", "missing": 0.1},
        {"name": "Y", "type": "binomial", "formula": "Chigh + A", "labels": ["yes", "no"]},
    ]
    model = simdag_cli.load({"nodes": nodes, "run": {"n": 200, "seed": 1}, "analysis": {"methods": {"m": method}}})
    with pytest.warns(simdag_cli.SimdagWarning, match="rows with NA in `A`"):
        estimates = model.study(3, jobs=1).estimates
    alone = [fit(frame=frame, **method)[:2] for frame in model.replicates(3)]
    assert estimates[["estimate", "se"]].to_numpy() == pytest.approx(np.array(alone))
