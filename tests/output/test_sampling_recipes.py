"""The cookbook's sampling designs recover their truth, and work in a whole study."""

import math
import warnings
from pathlib import Path

import pytest
import yaml
from agreement.graphs import exported

import simdag_cli

COOKBOOK = Path(__file__).parents[2] / "specs" / "cookbook"


def estimates(model, **options):
    return model.study(seed=1, jobs=1, **options).estimates.set_index("method")


@pytest.mark.parametrize(
    ("recipe", "method", "size", "per_set"),
    [
        ("case_control", "logistic", {"n": 200_000}, 5),
        ("matched_case_control", "conditional", {"replicates": 12}, 3),
        ("nested_case_control", "conditional", {"n": 20_000}, 5),
    ],
)
def test_a_case_control_recipe_recovers_log_2(recipe, method, size, per_set):
    model = simdag_cli.load(COOKBOOK / f"{recipe}.yaml")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*too few controls")  # the very last events of a cohort
        fits, rows = estimates(model, **{"replicates": 2, **size}).loc[method], model.simulate(seed=1)
    standard_error = math.sqrt((fits.se**2).sum()) / len(fits)
    assert standard_error < 0.04 and abs(fits.estimate.mean() - math.log(2)) < 3.5 * standard_error
    assert len(rows) == per_set * rows[".case"].sum()


def test_unequal_allocation_gives_25_and_40_of_50():
    rows = simdag_cli.load(COOKBOOK / "unequal_allocation.yaml").simulate(seed=1, replicates=3)
    treated = (rows.Arm == "drug").groupby([rows[".replicate"], rows.Severity], observed=True).sum()
    assert treated.tolist() == [25, 40] * 3


def test_sets_cut_at_their_event_recover_the_effect_of_a_time_varying_exposure():
    spec = {
        "td_nodes": [
            {"name": "A", "type": "next_time", "rate": 0.5, "event_duration": 1},
            {"name": "Y", "type": "next_time", "rate": "0.05 * 2^A", "event_duration": 0.5},
        ],
        "output": {"shape": "final", "sample": {"risk_set": "Y", "controls": 3, "until_event": True}},
        "analysis": {"methods": {"sets": {"model": "cox", "formula": "Surv(1, .case) ~ A_event + strata(.set)"}}},
    }
    fits = estimates(simdag_cli.load(spec), n=5000, max_t=10, replicates=2)
    assert (abs(fits.estimate - math.log(2)) < 3.5 * fits.se).all() and (fits.se < 0.05).all()


def test_a_replicate_in_which_nobody_is_written_counts_as_a_failure():
    model = simdag_cli.load(COOKBOOK / "nested_case_control.yaml")
    with pytest.warns(simdag_cli.SimdagWarning) as caught:
        fits = estimates(model, n=1, replicates=4)
    assert len(fits) == 4 and fits.error.notna().all()
    assert any("nobody in it is written" in str(warning.message) for warning in caught)


def test_the_graph_joins_what_selection_joins(tmp_path):
    spec = """
    nodes: [{name: A, type: rnorm}, {name: B, type: rnorm}, {name: C, type: rnorm}]
    td_nodes:
      - {name: Y, type: identity, formula: "coalesce(lag(X, 1), 0)"}
      - {name: X, type: rnorm, mean: A}
      - {name: D, type: time_to_event, prob: plogis(B)}
    run: {remove_if: D}
    output: {where: Y > 0}
    """
    diagram = exported(spec, tmp_path)
    assert diagram.separates("A", "B") and diagram.separates("A", "C", ["written"])
    assert not diagram.separates("A", "B", ["written"])
    assert not diagram.separates("X_2", "written", ["A", "X_1", "Y_2"]), "X_2 acts through a step that is not shown"


def test_a_truth_is_not_taken_from_a_sample_that_n_cases_keeps_small():
    spec = yaml.safe_load((COOKBOOK / "matched_case_control.yaml").read_text())
    spec["analysis"]["estimands"] = {"limit": {"method": "conditional"}}
    with pytest.raises(simdag_cli.SpecError, match="`n_cases` keeps the sample"):
        estimates(simdag_cli.load(spec), replicates=2)
