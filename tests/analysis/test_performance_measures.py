"""The measures against closed forms, and their Monte Carlo errors against the spread over many studies."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import Z_LIMIT

from simdag_cli.analysis.performance.intervals import with_intervals
from simdag_cli.analysis.performance.measures import MEASURES, performance_of

Z = stats.norm.ppf(0.975)


def figures(estimates, method="a", **options):
    table = performance_of(pd.DataFrame({"method": "a", **estimates}), by=[], **options)
    return table[table["method"] == method].set_index("measure")


def normal_studies(studies, replicates, truth_mcse=0.0):
    """Method a has bias 0.1 and sd 0.5, and reports an se of about 0.45. Method b has sd 0.4, and correlation 0.6."""
    rng, size = np.random.default_rng(1), studies * replicates
    shared, own = rng.standard_normal((2, size))
    common = {
        "study": np.repeat(np.arange(studies), replicates),
        ".replicate": np.tile(np.arange(replicates), studies),
        "truth": np.repeat(1 + truth_mcse * rng.standard_normal(studies), replicates),
        "truth_mcse": truth_mcse,
    }
    first = {"method": "a", "estimate": 1.1 + 0.5 * shared, "se": 0.45 * np.sqrt(rng.chisquare(30, size) / 30)}
    second = {"method": "b", "estimate": 1 + 0.4 * (0.6 * shared + 0.8 * own), "se": 0.4}
    return pd.concat([pd.DataFrame({**common, **method}) for method in (first, second)], ignore_index=True)


def test_a_small_table_by_hand():
    found = figures({"estimate": [1, 2, 3, 6], "se": [1, 1, 1, 5], "truth": 4.0})
    assert list(found.index) == [name for name in MEASURES if name != "warnings"]
    assert found["value"].to_dict() == pytest.approx(
        {
            "replicates": 4,
            "failures": 0,
            "mean": 3,
            "bias": -1,
            "relative_bias": -0.25,
            "empirical_se": np.sqrt(14 / 3),
            "mse": 18 / 4,
            "rmse": np.sqrt(18 / 4),
            "model_se": np.sqrt(7),
            "model_se_error": 100 * (np.sqrt(1.5) - 1),
            "precision_gain": 0,
            "coverage": 0.5,
            "bias_eliminated_coverage": 0.75,
            "rejection": 0.5,
            "width": 4 * Z,
        }
    )
    assert found.loc[["bias", "coverage"], "mcse"].tolist() == pytest.approx([np.sqrt(14 / 12), 0.25])


def test_normal_estimates_give_their_closed_forms():
    found = performance_of(normal_studies(1, 100_000), by=[]).set_index(["method", "measure"])
    expected = {
        ("a", "bias"): 0.1,
        ("a", "mse"): 0.26,
        ("a", "model_se"): 0.45,
        ("a", "model_se_error"): -10,
        ("a", "bias_eliminated_coverage"): 2 * stats.t.cdf(Z * 0.9, 30) - 1,
        ("b", "empirical_se"): 0.4,
        ("b", "precision_gain"): 100 * (0.25 / 0.16 - 1),
        ("b", "coverage"): 0.95,
        ("b", "rejection"): stats.norm.cdf(2.5 - Z) + stats.norm.cdf(-2.5 - Z),
    }
    for key, value in expected.items():
        assert abs(found.loc[key, "value"] - value) <= Z_LIMIT * found.loc[key, "mcse"], key


@pytest.mark.parametrize("truth_mcse", [0, 0.03])
def test_monte_carlo_errors_are_the_spread_between_studies(truth_mcse):
    studies, estimates = 400, normal_studies(400, 400, truth_mcse)
    # Failures in one method leave the two only partly paired.
    estimates.loc[(estimates["method"] == "b") & (estimates[".replicate"] < 150), "estimate"] = np.nan
    table = performance_of(estimates, by=["study"]).dropna()
    table = table[(table["method"] == "a") != (table["measure"] == "precision_gain")]
    for measure, rows in table.groupby("measure"):
        ratio = rows["value"].std() / np.sqrt((rows["mcse"] ** 2).mean())
        assert abs(ratio - 1) < Z_LIMIT / np.sqrt(2 * studies), measure


def test_failures_are_counted_and_enter_no_other_figure():
    found = figures(
        {
            "estimate": [1, 3, 100, np.nan, np.inf, 100, 100],
            "se": [1, 1, 1, 1, 1, np.nan, np.inf],
            "error": [None, "", "no fit", None, None, None, None],
            "warning": ["slow", None, "slow", None, None, None, None],
        }
    )
    assert found.loc[["replicates", "failures", "warnings", "mean"], "value"].tolist() == [2, 5, 1, 2]


def test_a_measure_is_left_out_without_what_it_needs():
    counts = ["replicates", "failures"]
    assert list(figures({"estimate": [np.nan] * 2, "se": 1.0, "truth": 1.0}).index) == counts
    assert list(figures({"estimate": [1, 2]}).index) == [*counts, "mean", "empirical_se", "precision_gain"]
    assert "relative_bias" not in figures({"estimate": [1, 2], "truth": 0.0}).index
    assert "rejection" not in figures({"estimate": [1, 2], "lower": 0.5, "upper": 3.0}).index


def test_given_intervals_and_tests_come_before_those_from_the_standard_error():
    given = {
        "estimate": 2.0,
        "se": 1.0,
        "df": [np.nan, 5, 5],
        "lower": [np.nan, np.nan, 1],
        "upper": [np.nan, np.nan, 9],
    }
    filled = with_intervals(pd.DataFrame({**given, "p": [np.nan, np.nan, 0.3]}), 0.9)
    assert filled["lower"].tolist() == pytest.approx([2 - stats.norm.ppf(0.95), 2 - stats.t.ppf(0.95, 5), 1])
    assert filled["p"].tolist() == pytest.approx([2 * stats.norm.sf(2), 2 * stats.t.sf(2, 5), 0.3])
    assert figures({"estimate": [1, 1], "p": [0.1, 0.11]}, level=0.9).loc["rejection", "value"] == 0.5


def test_methods_are_paired_by_replicate_in_any_order_of_rows():
    estimates = normal_studies(1, 200)
    in_order, shuffled = (
        performance_of(table, by=[], reference="b").set_index(["method", "measure"]).sort_index()
        for table in (estimates, estimates.sample(frac=1, random_state=1))
    )
    pd.testing.assert_frame_equal(in_order, shuffled)
    assert in_order.loc[("b", "precision_gain"), "value"] == 0 > in_order.loc[("a", "precision_gain"), "value"]


def test_a_group_whose_key_is_missing_is_kept():
    table = performance_of(pd.DataFrame({"method": "a", "g": [None, "x", None], "estimate": [1, 7, 3]}), by=["g"])
    assert table.loc[table["measure"] == "mean", "value"].tolist() == [2, 7]
