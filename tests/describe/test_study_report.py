"""The printed tables of a study, and its page."""

import itertools
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support import program

from simdag_cli.analysis.performance.measures import performance_of
from simdag_cli.describe.performance_tables import figure_text, formatted, terminal_text
from simdag_cli.describe.report.charts import COLOURS
from simdag_cli.describe.study_report.page import StudyContents, study_page

MARKUP = "<script>&_|%"


def estimates_of(grid, methods=("crude", MARKUP), replicates=50):
    """Evenly spread estimates of a truth of 0. Those of the first method are biased, so that a fifth miss it."""
    parts = []
    for values, (index, method) in itertools.product(itertools.product(*grid.values()), enumerate(methods)):
        keys = dict(zip(grid, values, strict=True))
        name = ",".join(f"{key}={value}" for key, value in keys.items())
        estimate = np.linspace(-1, 1, replicates) + (index == 0) * 0.4
        columns = {"method": method, "estimand": "rd", "estimate": estimate, "se": 1.001 / 1.96, "truth": 0.0}
        parts.append(pd.DataFrame({".scenario": name, ".replicate": range(1, replicates + 1), **columns, **keys}))
    return pd.concat(parts, ignore_index=True)


def performance(estimates, grid):
    return performance_of(estimates, by=[".scenario", *grid, "estimand"])


def page_of(estimates, grid, spec="nodes: [{name: Y, type: rnorm}]"):
    plan = program(spec).plan
    methods = dict.fromkeys(estimates["method"], f"about {MARKUP}")
    return study_page(StudyContents(plan, estimates, performance(estimates, grid), 0.95, methods, {"rd": MARKUP}))


def pictures(page, title):
    found = [ElementTree.fromstring(picture) for picture in re.findall("<svg.*?</svg>", page)]
    return [picture for picture in found if picture.find("title").text.startswith(title)]


@pytest.mark.parametrize(
    ("value", "mcse", "decimals", "text"),
    [
        (0.01677, 0.0048, 3, "0.017 (0.005)"),
        (-0.0001, 0.0048, 3, "0.000 (0.005)"),
        (0.0012, 0.00004, 2, "0.00120 (0.00004)"),
        (1.5e-9, 2e-10, 3, "1.50e-09 (2e-10)"),
        (2.0, np.nan, 1, "2.0"),
        (np.nan, np.nan, 1, "NA"),
    ],
)
def test_a_figure_never_shows_an_error_of_zero_that_is_not_zero(value, mcse, decimals, text):
    assert figure_text(value, mcse, decimals) == text


@pytest.mark.parametrize("every_measure", [False, True])
def test_terminal_tables_fit_and_keep_every_figure_whole(every_measure):
    grid = {"a_key_with_a_very_long_name" * 2: [1, 2], "another_long_key": [1000000]}
    table = performance(estimates_of(grid, ["a method with a long name " * 3, *"bcdefg"]), grid)
    text = terminal_text(table, every_measure=every_measure)
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("80.0% (5.7)") == 2
    assert text.count(" 0.40 (0.08)") == (4 if every_measure else 2)


def test_each_format_keeps_names_as_text():
    table = performance(estimates_of({"n": [10, 20]}), {"n": []})
    assert r"| scenario | crude | \<script\>\&\_\|% |" in formatted(table, "md")
    assert r"script\ensuremath{>}\&\_\ensuremath{|}\% \\" in formatted(table, "tex")
    assert "<th>&lt;script&gt;&amp;_|%</th>" in formatted(table, "html")
    assert f"n=10,10,rd,{MARKUP},coverage,1.0,0.0\n" in formatted(table, "csv")


def test_the_page_has_every_plot_and_refers_to_nothing():
    grid = {"n": [10, 20, 40], "kind": ["x", MARKUP]}
    page = page_of(estimates_of(grid), grid)
    assert "<script" not in page
    assert not re.search(r'(src|href)="(?!#|data:)', page)
    counts = {title: len(pictures(page, title)) for title in ("Lollipop", "Nested", "Rejection", "The distr", "Zip")}
    assert counts == {"Lollipop": 6, "Nested": 6, "Rejection": 2, "The distr": 6, "Zip": 12}


def test_a_calibrated_param_neither_splits_the_power_curve_nor_gets_a_staircase():
    spec = """
        params: {b0: 0}
        nodes: [{name: Y, type: rnorm, mean: b0}]
        calibrate: [{param: b0, target: mean(Y), value: 1}]
    """
    estimates = estimates_of({"n": [10, 20, 40]}).assign(b0=lambda table: 1 / table["n"])
    page = page_of(estimates, ["n", "b0"], spec)
    assert len(pictures(page, "Rejection, by n")) == 1
    assert pictures(page, "Nested") == []


def test_plots_show_the_figures():
    page = page_of(estimates_of({"n": [10]}), {"n": []})
    biased, unbiased = pictures(page, "Zip")
    misses = [one.find(f"path[@stroke='{COLOURS[1]}']").get("d").count("M") for one in (biased, unbiased)]
    assert misses == [10, 0]
    lollipop = pictures(page, "Lollipop plot of Bias")[0]
    ticks = {tick.text: float(tick.get("x")) for tick in lollipop.iter("text")}
    assert [float(dot.get("cx")) for dot in lollipop.iter("circle")] == [ticks["0.4"], ticks["0"]]


@pytest.mark.parametrize("replicates", [1, 5])
def test_the_page_copes_with_failures_and_extremes(replicates):
    grid = {"n": [10, 20], "p": [0.1, 0.2]}
    estimates = estimates_of(grid, ["fails", "constant", "huge"], replicates)
    estimates["error"] = np.where(estimates["method"] == "fails", MARKUP, None)
    estimates.loc[estimates["method"] == "constant", ["estimate", "se"]] = 0.0
    estimates.loc[estimates["method"] == "huge", "estimate"] *= 1e200
    page = page_of(estimates, grid)
    assert f"fails: {4 * replicates} errors, the first in scenario n=10,p=0.1, replicate 1" in page
    assert not [picture for picture in re.findall("<svg.*?</svg>", page) if re.search(r"\b(nan|inf)\b", picture)]
