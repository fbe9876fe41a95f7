"""`simdag performance` on other programs' tables."""

import io

import pandas as pd
import pytest
from support import simdag

import simdag_cli

TABLE = """run,n,model,b,s
1,10,x,1,1
2,10,x,3,1
1,10,y,0,1
2,10,y,6,1
1,20,x,2,1
2,20,x,4,1
1,20,y,NA,NA
2,20,y,5,1
"""
NAMES = ["--estimate", "b", "--se", "s", "--method", "model", "--replicate", "run"]


@pytest.fixture
def table(folder):
    (folder / "t.csv").write_text(TABLE)
    return folder / "t.csv"


def values(frame, measure):
    return frame.loc[frame["measure"] == measure, "value"].tolist()


def test_the_command_and_the_function_agree(table):
    outcome = simdag("performance", table, *NAMES, "--by", "n", "--truth", "-1", "--reference", "y", "--out", "-")
    printed = pd.read_csv(io.StringIO(outcome.out))
    assert list(printed) == ["n", "method", "measure", "value", "mcse"]
    assert (values(printed, "bias"), values(printed, "failures")) == ([3, 4, 4, 6], [0, 0, 0, 1])
    assert values(printed, "precision_gain") == [800, 0]
    for source in (table, pd.read_csv(table)):
        names = {"estimate": "b", "se": "s", "method": "model", "replicate": "run"}
        pd.testing.assert_frame_equal(simdag_cli.performance(source, **names, by="n", truth=-1, reference="y"), printed)


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        ("csv", "10,x,mean,2.0,1.0"),
        ("md", "| 10 | 2.0 (1.0) |"),
        ("tex", "10 & 2.0 (1.0) &"),
        ("html", "<td>2.0 (1.0)"),
    ],
)
def test_formats(table, folder, ending, text):
    assert simdag("performance", table, *NAMES, "--by", "n", "--out", f"out.{ending}").code == 0
    assert text in (folder / f"out.{ending}").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "name one of `run`, `n`, `model`, `b`, `s` with --estimate"),
        (["--estimate", "B"], "did you mean `b`?"),
        (["--estimate", "model"], "`model` must hold numbers"),
        (NAMES, "t.csv:6:1"),
        ([*NAMES, "--by", "n", "--reference", "z"], "the methods are `x`, `y`"),
        ([*NAMES, "--by", "n", "--truth", "theta"], "no column `theta`"),
        ([*NAMES, "--by", "n", "--truth", "nan"], "must be a finite number"),
        ([*NAMES, "--by", "n", "--level", "95"], "write 95% as 0.95"),
        ([*NAMES, "--by", "n", "--lower", "b"], "no upper end"),
        ([*NAMES, "--by", "n", "--p", "b"], "a p-value must lie between 0 and 1"),
        ([*NAMES, "--by", "n", "--out", "t.csv"], "would replace the input"),
        ([*NAMES, "--by", "n", "--out", "t.docx"], "`.csv`, `.md`, `.tex`, `.html`"),
    ],
)
def test_refusals(table, flags, message):
    outcome = simdag("performance", "t.csv", *flags)
    assert (outcome.code, table.read_text()) == (2, TABLE)
    assert message in outcome.err


def test_a_setting_called_p_is_not_taken_for_p_values():
    frame = pd.DataFrame({"estimate": [1, 5], "se": 1, "p": 0.01})
    with pytest.raises(simdag_cli.SpecError, match="name it in `by`"):
        simdag_cli.performance(frame)
    assert values(simdag_cli.performance(frame, by="p"), "rejection") == [0.5]


def test_scenarios_and_estimands_of_a_study_are_never_pooled():
    frame = pd.DataFrame({".scenario": [*"aaaabbbb"], "estimand": [*"uuvvuuvv"], "estimate": range(8)})
    found = simdag_cli.performance(frame.assign(n=[1] * 4 + [2] * 4, iterations=range(8)))
    assert list(found)[:4] == [".scenario", "n", "estimand", "method"]
    assert values(found, "mean") == [0.5, 2.5, 4.5, 6.5]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"method": [*"aab"], ".replicate": [1, 2, 1]}, "no row for replicates that others have"),
        ({"method": [*"aab"]}, "cannot be paired"),
        ({"truth": [1, 1, 2]}, "the truth differs between replicates"),
    ],
)
def test_warnings(columns, message):
    with pytest.warns(simdag_cli.SimdagWarning, match=message):
        simdag_cli.performance(pd.DataFrame({"estimate": [1.0, 2.0, 4.0], **columns}))
