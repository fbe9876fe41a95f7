import datetime
import gzip
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs.contents import contents

from simdag_cli.errors import SpecError
from simdag_cli.inputs.tables import reader as tables
from simdag_cli.inputs.tables.reader import read_table

CLEAN = "id,dose,ill,city\n1,-0.5,TRUE,Zürich\n2,NA,FALSE,New York\n3,1250.25,TRUE,NA\n"
EXPECTED = {
    "id": ("integer", [1, 2, 3]),
    "dose": ("number", [-0.5, None, 1250.25]),
    "ill": ("boolean", [True, False, True]),
    "city": ("label", ["Zürich", "New York", None]),
}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
R_ROWS = '"1",1,-0.5,TRUE,"Zürich"\n"2",2,NA,FALSE,"New York"\n"3",3,1250.25,TRUE,NA\n'
R_HEADER = '"id","dose","ill","city"\n'


@pytest.fixture
def read(tmp_path):
    def read(content, name="t.csv", **options):
        path = tmp_path / name
        if isinstance(content, pa.Table):
            pq.write_table(content, path, row_group_size=2)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "CR": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("k\n", "k\r\n").replace("h\n", "h\r"),
    "no last newline": CLEAN.strip(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "semicolons": SEMICOLONS,
    "semicolons with points": CLEAN.replace(",", ";"),
    "tabs with decimal commas": SEMICOLONS.replace(";", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "empty cells": CLEAN.replace("NA", ""),
    "NaN": CLEAN.replace("2,NA", "2,NaN"),
    "other booleans": CLEAN.replace("TRUE", "true").replace("FALSE", "False"),
    "empty rows": "\n" + CLEAN.replace("\n2", "\n\n,,,\n  \n2") + ",,,\n\n",
    "title": "Cohort\n" + CLEAN,
    "title with a comma": "Cohort, 2024\n\n" + CLEAN,
    "padded title": "Cohort;;;\nExported;today;;\nBy;lab;;\n;;;\n" + SEMICOLONS,
    "comments": "# made by a script, today\n# version 2\n" + CLEAN,
    "write.csv": '"",' + R_HEADER + R_ROWS,
    "write.table": (R_HEADER + R_ROWS).replace(",", " "),
    "write.table with commas": R_HEADER + R_ROWS,
    "write.table unquoted": (R_HEADER + R_ROWS).replace(",", "\t").replace('"', ""),
    "pandas index": "," + CLEAN.replace("\n1", "\n0,1").replace("\n2", "\n7,2").replace("\n3", "\n4,3"),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "spaces around quotes": ('"",' + R_HEADER + R_ROWS).replace(",", " , "),
    "everything quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"\n',
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "trailing delimiters in rows": CLEAN.replace("\n", ",\n").replace("city,", "city"),
    "empty first column": "," + CLEAN.strip().replace("\n", "\n,"),
    "Unicode minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_give_the_clean_table(read, form):
    assert contents(read(FORMS[form], "T.CSV")) == EXPECTED


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        ("+1 -2 9223372036854775807", "integer", [1, -2, 2**63 - 1]),
        ("1 NaN 9007199254740992", "integer", [1, None, 2**53]),
        ("1 NA 9007199254740993", "label", ["1", None, "9007199254740993"]),
        ("1 9223372036854775808", "label", ["1", "9223372036854775808"]),
        ("007 12", "label", ["007", "12"]),
        ("2024-01-31 01.02.2024", "label", ["2024-01-31", "01.02.2024"]),
        ("1.0 2.0", "number", [1, 2]),
        ("Inf -inf +.5 5. 1E-3 1.234", "number", [np.inf, -np.inf, 0.5, 5, 0.001, 1.234]),
        ("TRUE NA false", "boolean", [True, None, False]),
        ("F F T", "label", ["F", "F", "T"]),
        ("0 1 2 3+", "label", ["0", "1", "2", "3+"]),
        ("10% 20%", "label", ["10%", "20%"]),
        ('1 2 "unknown"', "label", ["1", "2", "unknown"]),
        ('DE "NA" NA nan', "label", ["DE", "NA", None, "nan"]),
        ('5\'10" "a""b" 6\'1"', "label", ["5'10\"", 'a"b', "6'1\""]),
        ("NA NA", "number", [None, None]),
    ],
)
def test_column_types(read, cells, kind, values):
    table = read("id,x\n" + "".join(f"1,{cell}\n" for cell in cells.split()))
    assert contents(table)["x"] == (kind, values)


def test_representation(read):
    table = read("a,b,c,d,e,f,g\nTRUE,1,1.5,z,TRUE,1,z\nFALSE,2,2,a,,,\n")
    assert [column.values.dtype.name for column in table.columns.values()] == [
        *("bool", "int64", "float64", "int32"),
        *["float64"] * 3,
    ]
    assert (table.rows, table.columns["d"].levels) == (2, ("a", "z"))


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("x\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ('x\n1\n""\nNA\n\n\n', {}, [1, None, None]),
        ("x\nNew York\nLos Angeles\n", {}, ["New York", "Los Angeles"]),
        ('"x"\n"1",5\n"2",6\n', {}, [5, 6]),
        ("y   x\n 1  2\n10  3\n", {}, [2, 3]),
        ("x;y\n1,234;0,5\n", {}, [1.234]),
        ("x;y\n1,234;1\n", {"decimal": ","}, [1.234]),
        ('x,y\n"1,234",1\n5,1\n', {"decimal": "."}, [1234, 5]),
        ('x,y\n"1,5",1\n', {"decimal": ","}, [1.5]),
        ('x,y\n"1,5",1\n', {"decimal": "."}, ["1,5"]),
        ("x;y\n1.234,5;1\n2 000;1\n", {"decimal": ","}, [1234.5, 2000]),
        ("x:y\na,b:1\n", {"delimiter": ":"}, ["a,b"]),
        ("x\nŁódź\n".encode("cp1250"), {"encoding": "windows-1250"}, ["Łódź"]),
        ('x,y\r\n"a\r\nb",1\r\n', {}, ["a\nb"]),
        ("x,y,z\n\na,b,\nc,d,\ne,f,\n", {}, ["a", "c", "e"]),
    ],
)
def test_special_layouts_and_options(read, text, options, values):
    assert contents(read(text, **options))["x"][1] == values


def test_named_rows_are_kept(read):
    assert contents(read('"","x"\n"Mazda",1\n"Fiat",2\n'))["row_name"] == ("label", ["Mazda", "Fiat"])


@pytest.mark.parametrize(
    ("content", "message", "line"),
    [
        ("\n\n", "the file is empty", 0),
        ("a,b\n", "a header but no rows", 1),
        ("a,b, a\n1,2,3\n", "two columns are named `a`", 1),
        ("a,,c\n1,2,3\n", "column 2 has values but no name", 1),
        ("a,b,\n1,2,3\n", "column 3 has values but no name", 2),
        ("1,2\n2,3\n", "no header: `1` is a value", 1),
        ('a,b\n1,"x\ny"\n2\n3,z\n', "this row has 1 cell, but the header has 2", 4),
        ("id,x\n1,2,5\n2,3,5\n", "this row has 3 cells, but the header has 2", 2),
        ('a,b\n1,"x\n2,y\n', "quote is not closed", 2),
        ('a,b\n1,"x"y\n', "quote is not closed", 2),
        ("x\n1\n\n2\n", "may or may not be a missing value", 3),
        ('a,b\n1,5\n2,"1,234"\n', "`1,234` is ambiguous", 3),
        ("a;b\n1;5\n2;1,234\n", "`1,234` is ambiguous", 3),
        ("a;b\n1;1.234\n", "`1.234` is ambiguous", 2),
        ("a;b\n0,5;1.234\n", "`1.234` is ambiguous", 2),
        ("a;b\n1;0,5\n1;1,5\n2;2.5\n", "`2.5` is ambiguous", 4),
        ("a,b\n1,2\n2,n/a\n", "`n/a` would turn a column of values into labels", 3),
        ("a,b\n1,.\n2,3\n", "`.` would turn", 2),
        ("a,b\n1,TRUE\n2,?\n", "`?` would turn", 3),
        ("a,b\n1,1.5\n2,2.5\n3,<0.5\n", "`<0.5` would turn", 4),
        ("a,b\n1,12.5%\n", "`12.5%` would turn", 2),
        ("a,b\nkg,cm\n1,2\n2,3\n3,4\n", "a second header: `kg`", 2),
        ("a,b\n1,2\n2,3\na,b\n3,4\n", "`a` repeats the header", 4),
        ("a,b\n0,x\n1,y\na,b\n1,x\n", "`a` repeats the header", 4),
        ("a,b\nTRUE,x\nFALSE,y\na,b\nTRUE,x\n", "`a` repeats the header", 4),
        ('"a","b"\n1.5,"x"\n"a","b"\n2.5,"y"\n', "`a` repeats the header", 3),
        ("a,b\n1,1e999\n", "`1e999` is too large", 2),
        ("a,b\nx,1\ny,2\nTotal,3\n", "the last row holds totals", 4),
        ("a,b\nx,1\ny,2\n,\nSource: lab,\n", "a note under the table", 5),
        (b"PK\x03\x04\0\0", "not a whole, valid workbook", 0),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged or cut short", 0),
    ],
)
def test_refusals(read, content, message, line):
    with pytest.raises(SpecError) as refusal:
        read(content)
    (diagnostic,) = refusal.value.diagnostics
    assert message in diagnostic.message
    assert diagnostic.location.line == line
    assert diagnostic.hint


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("t.XLSX", {}, "not a whole, valid workbook"),
        ("t.RData", {}, "saveRDS"),
        ("t.parquet", {}, "not a whole, valid Parquet file"),
        ("t.parquet", {"decimal": ","}, "`decimal` does not apply"),
        ("t.csv", {"delimiter": "ab"}, "cannot be a delimiter"),
        ("t.csv", {"decimal": ";"}, "cannot be a decimal mark"),
        ("t.csv", {"decimal": ","}, "`-0.5` is not a number with the decimal mark `,`"),
        ("t.csv", {"encoding": "klingon"}, "unknown encoding `klingon`"),
        ("t.csv", {"encoding": "ascii"}, r"(?s)not valid ascii.*t\.csv:2"),
    ],
)
def test_wrong_formats_and_options(read, name, options, message):
    with pytest.raises(SpecError, match=message):
        read(CLEAN, name, **options)


def test_the_size_limit_applies_after_unpacking(read, monkeypatch):
    monkeypatch.setattr(tables, "TABLE_BYTES", 1000)
    with pytest.raises(SpecError, match="larger than the limit of 1,000 bytes"):
        read(gzip.compress(b"1\n" * 1000), "t.csv.gz")


def test_locate_gives_the_true_line(read):
    where = read('sep=;\nTitle\n\na;b\n"x\ny";1\n\nüü; 25\n').locate(1, "b")
    assert (where.line, where.column, where.length, where.excerpt, where.path) == (8, 5, 2, "üü; 25", "column `b`")


def test_parquet(read):
    stored = {
        "flag": ([True, None, False], "boolean", [True, None, False]),
        "count": (pa.array([1, 2, None], pa.uint8()), "integer", [1, 2, None]),
        "huge": ([2**53 + 1, 2, None], "label", ["9007199254740993", "2", None]),
        "unsigned": (pa.array([2**63, 1, 1], pa.uint64()), "label", [str(2**63), "1", "1"]),
        "single": (pa.array([0.5, np.nan, None], pa.float32()), "number", [0.5, None, None]),
        "money": ([Decimal("0.10"), Decimal("1.15"), None], "number", [0.1, 1.15, None]),
        "day": ([datetime.date(2024, 1, 31), None, None], "label", ["2024-01-31", None, None]),
        "text": (["b", "e\u0301", "é"], "label", ["b", "é", "é"]),
        "grade": (pa.DictionaryArray.from_arrays([2, None, 0], ["lo", "mid", "hi"]), "label", ["hi", None, "lo"]),
        "nothing": ([None] * 3, "number", [None] * 3),
    }
    arrays = {name: array for name, (array, _, _) in stored.items()}
    table = read(pa.table({**arrays, "__index_level_0__": [4, 5, 6]}), "T.PARQUET")
    assert contents(table) == {name: (kind, values) for name, (_, kind, values) in stored.items()}
    assert table.columns["grade"].levels == ("lo", "mid", "hi")
    assert str(table.locate(1, "flag")).endswith("T.PARQUET, row 2, column `flag`")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pa.table({"x": [[1], [2]]}), r"(?s)type list.*column `x`"),
        (pa.table({"x": [1], "x ": [2]}), "two columns are named `x`"),
        (pa.table({"x": pa.array([], pa.int8())}), "no rows"),
    ],
)
def test_parquet_refusals(read, table, message):
    with pytest.raises(SpecError, match=message):
        read(table, "t.parquet")


PIECES = [*',,;\t "".-\n\n\n\r012ae#\xa0é−', "NA", "TRUE", "Total", "sep=;", "1,234", "Inf", "\0"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), st.sampled_from([None, ".", ","]))
def test_any_text_gives_a_table_or_a_diagnostic(read, text, decimal):
    try:
        table = read(text, decimal=decimal)
    except SpecError as refusal:
        assert "t.csv" in str(refusal)
    else:
        assert table.columns
        for name, column in table.columns.items():
            assert len(column.values) == table.rows
            assert table.locate(table.rows - 1, name).line > 1
