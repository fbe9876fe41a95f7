"""One table, saved in each format, gives the data of its clean CSV. cohorts/make.R wrote the files that need R."""

import datetime
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from inputs.contents import contents
from pyarrow import feather, ipc

import simdag_cli
from simdag_cli import SimdagError, SpecError
from simdag_cli.inputs.tables.reader import read_table

FROM_R = Path(__file__).parent / "cohorts"
CLEAN = """id,age,bmi,city,entry,smoker
007,50,22.1,Zürich,2020-01-31,current
012,61,NA,New York,1959-12-31,never
103,NA,30.25,NA,NA,former
104,47,27,Zürich,2024-02-29,NA
"""
COHORT = {
    "id": ["007", "012", "103", "104"],
    "age": [50, 61, None, 47],
    "bmi": [22.1, None, 30.25, 27],
    "city": ["Zürich", "New York", None, "Zürich"],
    "entry": [datetime.date(2020, 1, 31), datetime.date(1959, 12, 31), None, datetime.date(2024, 2, 29)],
    "smoker": ["current", "never", "former", None],
}
ROWS = [list(COHORT), *zip(*COHORT.values(), strict=True)]


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_stream(path):
    with ipc.new_stream(path, pa.table(COHORT).schema) as writer:
        writer.write(pa.table(COHORT))


def write_from_pandas(path):
    frame = pd.DataFrame(COHORT).astype({"age": "Int64", "entry": "datetime64[ns]", "smoker": "category"})
    frame.to_feather(path)


WRITERS = {
    "cohort.parquet": lambda path: pq.write_table(pa.table(COHORT), path),
    "cohort.arrow": lambda path: feather.write_feather(pa.table(COHORT), path),
    "cohort.arrows": write_stream,
    "cohort.feather": write_from_pandas,
    "cohort.xlsx": lambda path: write_workbook(path, data=[["Cohort, 2024"], [], *ROWS]),
}
SAVED_BY_R = ["cohort.dta", "cohort.sav", "cohort.xpt", "cohort.sas7bdat.gz", "cohort.rds", "labelled.rds"]


@pytest.mark.parametrize("name", [*WRITERS, *SAVED_BY_R])
def test_each_format_gives_the_data_of_the_clean_csv(tmp_path, name):
    clean, path = tmp_path / "clean.csv", (tmp_path if name in WRITERS else FROM_R) / name
    clean.write_text(CLEAN, encoding="utf-8")
    if name in WRITERS:
        WRITERS[name](path)
    table = read_table(path)
    assert contents(table) == contents(read_table(clean))
    assert not table.warnings

    def simulated(file):
        node = {"name": "y", "type": "gaussian", "formula": 'entry / 365 + (smoker == "never")', "error": 1}
        data = {"path": str(file), "types": {"entry": "date"}, "rename": {"id": "patient"}}
        return simdag_cli.load({"data": data, "nodes": [node]}).table(seed=1).to_pydict()

    assert simulated(path) == simulated(clean)
    assert simulated(path)["entry"] == [18292, -3654, None, 19782]


@pytest.mark.parametrize("name", ["cohort.dta", "cohort.sav", "labelled.rds"])
def test_value_labels_are_levels_in_the_order_of_their_codes(name):
    assert read_table(FROM_R / name).columns["smoker"].levels == ("never", "former", "current")
    assert contents(read_table(FROM_R / name, types={"smoker": "integer"}))["smoker"] == ("integer", [3, 1, 2, None])
    for code in (2, "former"):
        assert read_table(FROM_R / name, na=code).columns["smoker"].levels == ("never", "current")


def test_a_partly_labelled_column_draws_a_warning_whose_offers_work(tmp_path):
    path = tmp_path / "t.dta"
    frame = pd.DataFrame({"age": [50, 999, 61]})
    pyreadstat.write_dta(frame, str(path), variable_value_labels={"age": {999: "refused"}})
    table = read_table(path)
    assert contents(table) == {"age": ("label", ["50", "refused", "61"])}
    assert "na=['999']" in table.warnings[0].hint
    assert contents(read_table(path, na=["999"])) == {"age": ("integer", [50, None, 61])}


def test_statas_floats_keep_their_digits(tmp_path):
    pd.DataFrame({"x": np.array([0.1, 22.3], np.float32)}).to_stata(tmp_path / "t.dta", write_index=False)
    assert contents(read_table(tmp_path / "t.dta")) == {"x": ("number", [0.1, 22.3])}


def test_the_classes_of_r():
    with pytest.raises(SpecError, match=r"(?s)is a list.*column `notes`.*`columns`"):
        read_table(FROM_R / "others.rds")
    assert contents(read_table(FROM_R / "others.rds", without=["notes"], types={"dose": "integer"}, na=2)) == {
        "row_name": ("label", ["Ann", "Bo", "Cy"]),
        "ill": ("boolean", [True, None, False]),
        "visit": ("integer", [1, None, 3]),
        "stay": ("number", [1.5, None, None]),
        "seen": ("label", ["2020-06-01 00:30:00", "2020-06-02", None]),
        "dose": ("integer", [10, 20, 1]),
    }


def test_sheets_are_chosen_by_name_or_number_and_faults_name_their_row(tmp_path):
    second = [[], ["id", "weight\nin kg"], ["1.1", 70.5], ["1.10", "n/a"], ["2", 81]]
    path = write_workbook(tmp_path / "t.xlsx", first=ROWS, second=second)
    assert "of the sheets `first`, `second`, the first is read" in read_table(path).warnings[0].message
    with pytest.raises(SpecError, match=r"(?s)`n/a` would turn.*t\.xlsx:4"):
        read_table(path, sheet="second")
    expected = {"id": ("label", ["1.1", "1.10", "2"]), "weight in kg": ("number", [70.5, None, 81])}
    assert contents(read_table(path, sheet=3, na="n/a", header=2)) == expected
    with pytest.raises(SpecError, match="did you mean `second`"):
        read_table(path, sheet="secnd")


def test_a_spec_reads_two_sheets_of_one_workbook(tmp_path):
    people, ties = [["x"], [1], [2], [4]], [["ego", "alter"], [1, 2], [1, 3]]
    path = str(write_workbook(tmp_path / "t.xlsx", people=people, ties=ties))
    network = {"name": "g", "type": "file", "path": path, "sheet": "ties", "rename": {"ego": "from", "alter": "to"}}
    node = {"name": "y", "type": "identity", "formula": "net(sum(x))"}
    spec = {"data": {"path": path, "sheet": "people"}, "networks": [network], "nodes": [node]}
    assert simdag_cli.load(spec).table(seed=1)["y"].to_pylist() == [6, 1, 1]


@pytest.mark.parametrize("name", [*SAVED_BY_R[:2], "cohort.rds", "cohort.xlsx", "cohort.feather"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    if name in WRITERS:
        WRITERS[name](path)
    whole = (path if name in WRITERS else FROM_R / name).read_bytes()
    for length in (0, len(whole) // 2, len(whole) * 3 // 4):
        path.write_bytes(whole[:length])
        with pytest.raises(SpecError, match=r"not a whole, valid|cut short"):
            read_table(path)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(SimdagError, match="reading a Stata file needs the `formats` extra"):
        read_table(FROM_R / "cohort.dta")


def test_durations_are_days_and_periods_are_their_text(tmp_path):
    months = pd.PeriodIndex(["2020-01", None], freq="M")
    frame = pd.DataFrame({"stay": pd.to_timedelta([5, 100.5], unit="D"), "month": months})
    frame.to_parquet(tmp_path / "t.parquet")
    assert contents(read_table(tmp_path / "t.parquet")) == {
        "stay": ("number", [5, 100.5]),
        "month": ("label", ["2020-01", None]),
    }


@pytest.mark.parametrize(
    ("index", "name"),
    [
        (pd.Index(["a7", "b2"]), "row_name"),
        (pd.Index([1047, 312]), "row_name"),
        (pd.RangeIndex(1001, 1003), "row_name"),
        (pd.RangeIndex(1, 3, name="patient"), "patient"),
        (pd.RangeIndex(2), None),
        (pd.Index([1, 0]), None),
    ],
)
def test_an_index_of_ids_is_kept(tmp_path, index, name):
    pd.DataFrame({"x": [5, 6]}, index).to_parquet(tmp_path / "t.parquet")
    found = {name: values for name, (_, values) in contents(read_table(tmp_path / "t.parquet")).items()}
    assert found == {"x": [5, 6]} | ({name: list(index)} if name else {})
