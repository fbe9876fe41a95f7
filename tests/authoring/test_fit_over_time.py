"""Stepped td nodes are fitted to a long table, and the report shows a bad fit."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from authoring.fit_support import assert_recovered, coefficients, refit, terms
from support import model, simdag

import simdag_cli
from simdag_cli import SpecError

COHORT = """
run: {n: 1500, max_t: 8, remove_if: D}
nodes:
  - {name: sex, type: rcategorical, categories: 2, labels: [f, m]}
  - {name: L, type: rnorm, sd: 2}
  - {name: A, type: rconstant, constant: false}
  - {name: dose, type: rconstant, constant: 0}
td_nodes:
  - {name: L, type: gaussian, formula: "0.2 + 0.5*L + 0.3*lag(L, 2) - 0.6*A + 0.4*sexm", error: 1}
  - {name: A, type: binomial, formula: -1 + 0.8*L + 1.5*A - 0.1*t}
  - {name: dose, type: identity, formula: dose + A}
  - {name: D, type: time_to_event, formula: -3 + 0.5*L - 0.3*dose, event_duration: Inf}
"""
TRUTH = {"L": [0.2, 0.5, 0.3, -0.6, 0.4, 1], "A": [-1, 0.8, 1.5, -0.1], "D": [-3, 0.5, -0.3]}
EVENTS = """
params: {P: 0.02, RR: 3}
run: {n: 1000, max_t: 60}
output: {shape: long}
nodes: [{name: sex, type: rbernoulli}]
td_nodes:
  - {name: V, type: time_to_event, prob: "ifelse(sex, 0.06, 0.03)", event_duration: 5, immunity_duration: 20 + 5*sex}
  - {name: Y, type: time_to_event, prob: P * RR^V_event * exp(0.2*Y_event_count * (t < 30))}
  - {name: Z, type: time_to_event, prob: 0.1, event_duration: 2}
  - {name: W, type: gaussian, formula: "0.1*coalesce(V_time_since_last, 0) + 2*is.na(V_time)", error: 1}
"""


def visits(n=300):
    """A cohort as it would be recorded: its own names, times from 0, and the rows in any order."""
    random, rows = np.random.default_rng(1), []
    level = random.normal(size=n)
    for visit in range(5):
        rows.append(pd.DataFrame({"patient": [f"p{i}" for i in range(n)], "month": 6 * visit, "L": level}))
        level = 1 + 0.5 * level + random.normal(size=n)
    return pd.concat(rows).sample(frac=1, random_state=1).reset_index(drop=True)


def test_a_cohort_with_feedback_is_recovered_from_its_long_table(folder):
    data = model(COHORT).simulate(seed=1)
    spec, nodes, said = refit(folder, COHORT, data=data.drop(columns="dose"))
    assert_recovered(folder, **TRUTH)
    assert nodes["dose"]["formula"] == "dose + A"
    assert "`L` has no values at t = 0, so its starting value keeps" in said
    assert spec["nodes"][1] == {"name": "L", "type": "rnorm", "sd": 2}
    assert refit(folder, COHORT, data=data.sample(frac=1, random_state=1))[0] == spec
    bare = refit(folder, COHORT.replace(", sd: 2", ""), data=data)[0]
    assert bare["nodes"][1]["mean"] == pytest.approx(data.L[data[".time"] == 1].mean(), abs=1e-3)
    again = simdag_cli.load(spec).simulate(seed=2)
    assert list(again) == list(data)
    assert len(again) == pytest.approx(len(data), rel=0.05)


def test_events_are_fitted_to_their_steps_at_risk(folder):
    spec, nodes, _ = refit(folder, EVENTS)
    assert_recovered(folder, V=np.log([0.03, 2]), Y=[np.log(0.02), np.log(3), 0.2], Z=[0.1], W=[0, 0.1, 2, 1])
    assert (nodes["V"]["link"], nodes["V"]["immunity_duration"], "params" in spec) == ("log", "20 + 5*sex", False)


def test_a_gap_hides_what_an_unseen_onset_would_change(folder):
    data = model(EVENTS).simulate(seed=1)
    _, _, said = refit(folder, EVENTS, data=data[(data[".time"] != 30) | (data[".id"] % 2 == 0)])
    assert_recovered(folder, V=np.log([0.03, 2]), Z=[0.1], W=[0, 0.1, 2, 1])
    assert "`V` is fitted to" in said


def test_a_bare_skeleton_gets_a_start_and_the_estimates_of_a_pooled_regression(folder):
    data = visits().drop(range(50))
    data.to_csv("visits.csv", index=False)
    (folder / "skeleton.yaml").write_text("td_nodes: [{name: L, type: gaussian, formula: lag(L) + t}]")
    outcome = simdag("fit", "skeleton.yaml", "visits.csv", "--id", "patient", "--time", "month")
    assert "`month` = 0 is taken as t = 0, and each 6 more as one step" in outcome.err
    fitted = simdag_cli.load("fitted.yaml").simulate(seed=1)
    assert (list(fitted), len(fitted)) == (["patient", "month", "L"], 300 * 4)
    spec = refit(folder, (folder / "fitted.yaml").read_text(), data="visits.csv")[0]
    pairs = data.merge(data.assign(month=data.month + 6), on=["patient", "month"], suffixes=("", "_before"))
    reference = smf.ols("L ~ L_before + I(month / 6)", pairs).fit()
    assert terms(spec["td_nodes"][0]["formula"]) == ["lag(L)", "t"]
    assert coefficients(spec["td_nodes"][0]["formula"]) == pytest.approx(list(reference.params), abs=1e-3)
    assert spec["nodes"][0]["mean"] == pytest.approx(data.L[data.month == 0].mean(), abs=1e-3)


def test_a_subject_effect_is_recovered(folder):
    truth = "run: {n: 600, max_t: 5}\ntd_nodes:\n"
    truth += "  - {name: Y, type: gaussian, formula: 1 + 2*t + (1|.id), var_corr: 4, error: 1}"
    node = refit(folder, truth)[1]["Y"]
    assert_recovered(folder, Y=[1, 2])
    assert node["var_corr"] == pytest.approx(4, abs=4.5 * 4.2 * np.sqrt(2 / 600))


@pytest.mark.parametrize(
    ("skeleton", "change", "message"),
    [
        ("nodes: [{name: L, type: rnorm}]", {}, "`id` is for a long table"),
        ("nodes: [{name: L, type: rnorm}]\ntd_nodes: [{name: E, type: binomial}]", {}, "`L` changes within a person"),
        (
            "td_nodes: [{name: L, type: rnorm}]",
            {"month": lambda data: data.month // 12},
            "a second row for one `patient`",
        ),
        ("td_nodes: [{name: L, type: rnorm}]", {"month": lambda data: data.month**0.5}, "not evenly spaced"),
        ("td_nodes: [{name: E, type: time_to_event, event_duration: 3}]", {}, "cannot be 0 at 1 steps after an onset"),
        ("td_nodes: [{name: S, type: identity, formula: S + 1}, {name: L, type: gaussian, parents: S}]", {}, "`S`"),
    ],
)
def test_a_table_that_does_not_match_its_skeleton_is_refused(folder, skeleton, change, message):
    data = visits(40).assign(E=lambda data: data.month == 6, **change)
    with pytest.raises(SpecError, match=re.escape(message)):
        refit(folder, skeleton, data=data, id="patient", time="month")


def test_an_event_that_lasts_or_ends_follow_up_is_remarked_on(folder):
    truth = "run: {n: 100, max_t: 9%s}\noutput: {shape: long}\ntd_nodes: [{name: D, type: time_to_event, prob: 0.1%s}]"
    assert "set `event_duration: Inf`" in refit(folder, truth % ("", ", event_duration: Inf"), truth % ("", ""))[2]
    assert "remove_if: D" in refit(folder, truth % (", remove_if: D", ""), truth % ("", ""))[2]


SKEWED = """
run: {n: 800}
nodes:
  - {name: X, type: rlnorm, sdlog: 0.7}
  - {name: Z, type: rnorm}
  - {name: G, type: rcategorical, categories: 2, labels: [<b>, plain]}
  - {name: Y, type: gaussian, formula: Z^2 + 1*(G == "plain"), error: 1}
  - {name: T, type: aftreg, formula: 0.5*Gplain, baseline: lnorm, baseline_args: {sdlog: 0.5}, max_time: 4}
"""
WRONG = """
nodes:
  - {name: [X, Z], type: rnorm}
  - {name: G, type: rcategorical}
  - {name: Y, type: gaussian, parents: Z}
  - {name: T, type: cox, surv_dist: exponential, parents: G}
"""


def poor_charts(folder):
    return re.findall(r"<li>(.*?)</li>", (folder / "fit.html").read_text())


def test_the_report_names_what_fits_badly_and_nothing_else(folder):
    assert (refit(folder, SKEWED, report="fit.html")[2], poor_charts(folder)) == ("", [])
    assert "the fit is poor in `X`" in refit(folder, SKEWED, WRONG, report="fit.html")[2]
    poor = set(poor_charts(folder))
    assert poor >= {"X", "Rank correlations", "Mean of Y, by Z", "Free of T", "Free of T, where G = &lt;b&gt;"}
    assert not poor & {"Z", "G"}


def test_the_report_follows_a_cohort_over_time(folder):
    truth = "run: {n: 300, max_t: 6}\ntd_nodes: [{name: L, type: gaussian, formula: 0.4*t, error: 1}, %s]"
    truth %= "{name: E, type: time_to_event, formula: -6 + t, event_duration: Inf}"
    refit(folder, truth, report="fit.html")
    assert poor_charts(folder) == []
    refit(folder, truth, truth.replace("0.4*t", "0").replace("-6 + t", "0"), report="fit.html")
    assert set(poor_charts(folder)) >= {"Mean of L, over time", "Free of E"}


def test_a_report_under_a_wrong_name_is_refused_before_anything_is_written(folder):
    (folder / "skeleton.yaml").write_text("nodes: [{name: L, type: rnorm}]")
    visits(5).to_csv("visits.csv")
    outcome = simdag("fit", "skeleton.yaml", "visits.csv", "--report", "fit.pdf")
    assert (outcome.code, "must end in .html" in outcome.err, (folder / "fitted.yaml").exists()) == (2, True, False)


@pytest.mark.parametrize("parent", ["coalesce(lag(L), 0)", "before"])
def test_a_missed_visit_is_not_taken_for_the_na_before_the_first_step(folder, parent):
    truth = f"""
    run: {{n: 1000, max_t: 6}}
    td_nodes:
      - {{name: before, type: identity, formula: "coalesce(L, 0)", latent: true}}
      - {{name: L, type: gaussian, formula: "3 + 0.8*{parent}", error: 1}}
    """
    spec, _, said = refit(folder, truth, data=model(truth).simulate(seed=1).sample(frac=0.7, random_state=1))
    assert_recovered(folder, L=[3, 0.8, 1])
    assert ("nodes" in spec, "`L` is fitted to" in said) == (False, True)


def test_an_event_that_needs_another_first_still_needs_it(folder):
    truth = """
    run: {n: 500, max_t: 20}
    output: {shape: long}
    td_nodes:
      - {name: first, type: time_to_event, prob: 0.1, event_duration: Inf}
      - {name: second, type: time_to_event, prob: 0.05 * first, event_duration: Inf}
    """
    again = simdag_cli.load(refit(folder, truth)[0]).simulate(seed=2)
    assert_recovered(folder, second=[np.log(0.05)])
    assert again["second"].any()
    assert not (again["second"] & ~again["first"]).any()
    with pytest.raises(SpecError, match="`second` happens in this row, where its formula gives it no chance"):
        refit(folder, truth, data=again.assign(first=again["first"] & (again[".id"] > 50)))
