import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simdag_cli.inputs.tables.reader import read_table
from simdag_cli.output.formats.csv_text import csv_rows, header_line


def labels(*texts):
    return pa.array(texts, pa.string()).dictionary_encode()


def written(**columns):
    return header_line(list(columns)) + bytes(csv_rows(pa.record_batch(columns)))


def read_back(tmp_path, **columns):
    path = tmp_path / "t.csv"
    path.write_bytes(written(**columns))
    return read_table(path).columns


def test_every_type_with_nulls():
    text = written(
        flag=pa.array([True, False, None]),
        count=pa.array([-1, None, 3], pa.int32()),
        dose=pa.array([1.0, -np.inf, None]),
        arm=labels(None, "a, b", 'say "x"'),
    )
    assert text == b'flag,count,dose,arm\nTRUE,-1,1.0,NA\nFALSE,NA,-Inf,"a, b"\nNA,3,NA,"say ""x"""\n'
    frame = pd.read_csv(io.BytesIO(text))
    assert frame.isna().sum().tolist() == [1, 1, 1, 1]
    assert frame["dose"].tolist()[:2] == [1.0, -np.inf]


@pytest.mark.parametrize("kind", [pa.bool_(), pa.int64(), pa.float64(), pa.dictionary(pa.int32(), pa.string())])
def test_a_lone_null_is_not_an_empty_line(kind):
    assert written(x=pa.nulls(2, kind)) == b"x\nNA\nNA\n"


def test_slices_and_empty_batches():
    batch = pa.record_batch({"x": [1.0, None, 3.0], "y": [True, False, True], "z": labels("a", "b", None)})
    assert bytes(csv_rows(batch.slice(1))) == b"NA,FALSE,b\n3.0,TRUE,NA\n"
    assert bytes(csv_rows(batch.slice(0, 0))) == b""


def test_floats_round_trip_bit_for_bit(tmp_path):
    values = np.random.default_rng(1).integers(0, 2**64, 5000, np.uint64).view(np.float64)
    values = np.concatenate([values[np.isfinite(values)], [0.0, -0.0, 5e-324, 0.1, np.inf, -np.inf]])
    assert read_back(tmp_path, x=values)["x"].values.tobytes() == values.tobytes()
    assert np.array([float(line) for line in written(x=values).split()[1:]]).tobytes() == values.tobytes()


def test_whole_floats_stay_floats():
    columns = {f"x{power}": [10.0**power + 1] for power in range(25)}
    assert set(pd.read_csv(io.BytesIO(written(**columns))).dtypes) == {np.dtype(float)}


@pytest.mark.parametrize("text", ["+", "-", "++", "+/-", "<5", "-1", "+2.5", "-10%", "=", "a=b", "a;b", "'tis"])
def test_everyday_labels_are_written_as_they_are(text):
    assert written(x=labels(text), y=[1]).decode() == f"x,y\n{text},1\n"


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-ve", "＝A1", "\t=A1", "'=A1"])
def test_formulas_stay_text(tmp_path, text):
    assert written(**{text: labels(text), "y": [1]}).decode() == f"'{text},y\n'{text},1\n"
    assert read_back(tmp_path, x=labels(text))["x"].levels == (text,)
    assert list(read_back(tmp_path, **{text: [1]})) == [text]


@pytest.mark.parametrize(
    "texts",
    [("NA", "DE"), ("none", "1", "2"), ("a;b", "c;d", "e;f"), ("a\r\nb", "c\rd", "e\nf"), (" a", "a"), ("2.5%", "5%")],
)
def test_awkward_labels_round_trip(tmp_path, texts):
    column = read_back(tmp_path, x=labels(*texts))["x"]
    assert tuple(column.levels[code] for code in column.values) == texts


@settings(max_examples=100)
@given(st.lists(st.text("ab,;|\t\"'\n\r =+-@é", min_size=1, max_size=6), min_size=1, max_size=5), st.booleans())
def test_any_labels_round_trip(tmp_path, texts, alone):
    columns = {"x": labels(*texts)} if alone else {"x": labels(*texts), "y": labels(*texts)}
    column = read_back(tmp_path, **columns)["x"]
    assert [column.levels[code] for code in column.values] == texts
