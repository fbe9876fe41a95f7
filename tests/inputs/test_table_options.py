"""Files that are easy to misread, and the options that say how to read them."""

import ast
import re

import pytest
from inputs.contents import contents
from support import simdag

import simdag_cli
from simdag_cli import SimdagWarning, SpecError
from simdag_cli.inputs.tables.reader import read_table


@pytest.fixture
def read(tmp_path):
    def read(text, name="t.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_table(tmp_path / name, **options)

    return read


def values(table):
    return {name: cells for name, (_, cells) in contents(table).items()}


def offers(diagnostic):
    """The options in a hint, as keywords."""
    return [{name: ast.literal_eval(value)} for name, value in re.findall(r"`(\w+)=([^`]*)`", diagnostic.hint)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"id","x"\n"2.1",1\n"2.10",2\n', {"id": ["2.1", "2.10"], "x": [1, 2]}),
        ('"id","x"\n"1e3","1"\n"1000","2"\n', {"id": ["1e3", "1000"], "x": [1, 2]}),
        ('id,x\n"2.1",1.5\n"2.2",1.50\n', {"id": [2.1, 2.2], "x": [1.5, 1.5]}),
        ('"","x"\n"002",1\n"001",2\n', {"row_name": ["002", "001"], "x": [1, 2]}),
        (",x\n4711,1\n815,2\n", {"row_name": [4711, 815], "x": [1, 2]}),
        ('"","x"\n"2",1\n"2.1",2\n"1",3\n', {"x": [1, 2, 3]}),
        ("ward  age sex\nA 70 f\nB  8 m\n", {"ward": ["A", "B"], "age": [70, 8], "sex": ["f", "m"]}),
        ("age sex\n1 70 f\n2 8 m\n", {"age": [70, 8], "sex": ["f", "m"]}),
        ("site,2001,2002\nA,4,5\nB,6,7\n", {"site": ["A", "B"], "2001": [4, 6], "2002": [5, 7]}),
        ("arm,0,6,12\nA,1.5,2.5,3.5\n", {"arm": ["A"], "0": [1.5], "6": [2.5], "12": [3.5]}),
        ('"n" "say"\n"1" 4 "a \\"b\\" c"\n"2" 5 "5\\" wide"\n', {"n": [4, 5], "say": ['a "b" c', '5" wide']}),
        ('n,path\n1,"C:\\"\n', {"n": [1], "path": ["C:\\"]}),
    ],
)
def test_files_that_are_read_as_meant(read, text, expected):
    table = read(text, "t.txt")
    assert values(table) == expected
    assert not table.warnings


@pytest.mark.parametrize(
    ("text", "message", "first_offer_gives"),
    [
        ("id,a,b\nYour id,Age in years,Smoker?\nP1,1,0\nP2,2,1\n", "second header", [1, 2]),
        ('id,a\nId,"How old?"\n{id},{q1}\nP1,1\nP2,1\n', "second header", [1, 1]),
        ("city\na, b\nParis, France\nRome, Italy\n", "a title or a header", ["Paris", "Rome"]),
        ("a,b\n1,2\n.,3\n", "would turn", [1, None]),
        ("a;b\n1,234;2\n", "is ambiguous", [1.234]),
        ("a,b\n1,x\n2\n3,y\n", "has 1 cell", [1, 3]),
        ('a,b\n1,x\n2,"y\n', "not closed", [1]),
        ("b,a\nx,1\ny,2\nTotal,3\n", "totals", [1, 2]),
        ("a,b\nx,1\ny,2\n,\nSource: lab,\nAs of May,\n", "a note", ["x", "y"]),
        ("a,b\n1,2\na,b\n3,4\n", "repeats the header", [1, 3]),
        ("a\n1\n\n2\n", "an empty line", [1, None, 2]),
        ("a,b,b\n1,2,3\n", "two columns", [1]),
        ("a,,c\n1,2,3\n", "no name", [1]),
        ("a,b\n1e999,1\n", "too large", ["1e999"]),
        ("5,6\n7,8\n", "no header", [5, 7]),
        ("x,1999\ny,2003\n", "no header", ["x", "y"]),
    ],
)
def test_a_refusal_offers_options_that_get_round_it(read, text, message, first_offer_gives):
    with pytest.raises(SpecError, match=message) as refusal:
        read(text)
    first, *_ = offers(refusal.value.diagnostics[0])
    found = values(read(text, **first))
    assert found.get("a", found.get("V1")) == first_offer_gives


@pytest.mark.parametrize(
    ("text", "message", "first_offer_gives"),
    [
        ("a\nf\n.\n#N/A\nNULL\n", "may mean missing", {"a": ["f", None, None, None]}),
        (",a\n2,x\n7,y\n", "row numbers of a subset", {"id": [2, 7], "a": ["x", "y"]}),
        ("from to\nA B\nB C\n", "read as one column", {"from": ["A", "B"], "to": ["B", "C"]}),
        ("My arrows\nfrom,to\nA,B\n", "taken for a title", {"from": ["A"], "to": ["B"]}),
    ],
)
def test_a_doubt_draws_a_warning_that_its_offers_settle(read, text, message, first_offer_gives):
    [warning] = read(text).warnings
    assert message in warning.message
    assert values(read(text, **offers(warning)[0])) == first_offer_gives
    assert not any(read(text, **offer).warnings for offer in offers(warning))


def test_only_the_columns_that_are_used_are_judged(read):
    text = "site,age,site\n3,74,1\n.,69,2\n"
    assert values(read(text, only=["age", "absent"])) == values(read(text, columns="age")) == {"age": [74, 69]}
    assert read(text, only=["age"]).names == ("site", "age", "site")
    with pytest.raises(SpecError, match="totals"):
        read("who,age\na,1\nb,2\nTotal,3\n", only=["age"])


@pytest.mark.parametrize(
    ("cells", "kind", "expected"),
    [
        ("1.10|1.1|NA", "label", ["1.10", "1.1", None]),
        ("007|12|NA", "integer", [7, 12, None]),
        ("2.0|1e3", "integer", [2, 1000]),
        ("1|02", "number", [1.0, 2.0]),
        ("Yes|n|T|0|NA", "boolean", [True, False, True, False, None]),
        ("1970-01-02|1969/12/31|19700103|NA", "date", [1, -1, 2, None]),
        ("02jan1970|3 January 1970|Jan 4, 1970|05-JAN-1970", "date", [1, 2, 3, 4]),
        ("01.02.1970", "date", [31]),
        ("01/02/1970|13/01/1970", "date", [31, 12]),
        ("01/02/1970|1/13/1970", "date", [1, 12]),
        ("01/02/1970", "date_dmy", [31]),
        ("01/02/1970", "date_mdy", [1]),
        ("1970-01-02 06:00:00|1970-01-02T00:00Z|1/1/1970 6:00 PM", "date", [1.25, 1.0, 0.75]),
    ],
)
def test_declared_types(read, cells, kind, expected):
    found = values(read("id;x\n" + "".join(f"1;{cell}\n" for cell in cells.split("|")), types={"x": kind}, decimal="."))
    assert found["x"] == expected
    assert None in expected or list(map(type, found["x"])) == list(map(type, expected))


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("1|1.5", {"types": {"x": "integer"}}, r"(?s)`1.5` is not a whole number.*t\.csv:3"),
        ("1|low", {"types": {"x": "number"}}, "`low` is not a number"),
        ("1|2", {"types": {"x": "boolean"}}, "`2` is not true or false"),
        ("2021-02-29", {"types": {"x": "date"}}, "is not a date"),
        ("43831", {"types": {"x": "date"}}, "is not a date"),
        ("01/02/2020", {"types": {"x": "date"}}, r"(?s)the day or with the month.*date_dmy"),
        ("13/01/2020|01/13/2020", {"types": {"x": "date"}}, "`01/13/2020` is not a date"),
        ("1", {"types": {"x": "text"}}, "`text` is no type of column"),
        ("1", {"types": {"y": "label"}}, "no column `y` for `types`"),
        ("1", {"columns": ["X"]}, "did you mean `x`"),
        ("1", {"rename": {"x": "id"}}, "two columns are named `id`"),
        ("1", {"skip": 9}, "names line 9, but the last is 2"),
        ("1", {"skip": [0]}, "line numbers, counted from 1"),
        ("1", {"skip": 1, "header": 1}, "leaves out the line"),
        ("1", {"sheet": 1}, "`sheet` does not apply to a text file"),
    ],
)
def test_options_that_do_not_fit(read, cells, options, message):
    with pytest.raises(SpecError, match=message):
        read("id,x\n" + "".join(f"1,{cell}\n" for cell in cells.split("|")), **options)


def test_a_missing_code_that_is_a_number_matches_however_it_is_spelled(read):
    table = read("a;b;c\n-99;-99,0;-99\n1;0,5;x\n", na=-99)
    assert contents(table) == {"a": ("integer", [None, 1]), "b": ("number", [None, 0.5]), "c": ("label", [None, "x"])}


def test_lines_keep_their_numbers_when_others_are_left_out(read):
    text = 'An "open title\nx,y\nkg,cm\n1,2\nnote\n3,4\n'
    assert read(text, header=2, skip=[3, 5]).locate(1, "y").line == 6
    assert read(text, header=False, skip=[1, 2, 3, 5]).locate(1, "V2").line == 6


def test_keys_flags_and_keywords_are_one_set_of_options(folder):
    (folder / "t.csv").write_text("export\nwho,t,x,junk\nid,days,mg,\n1,1,-9,.\n1,2,5,3\n")
    options = {"header": 2, "skip": [3], "na": [-9], "rename": {"t": "day"}, "columns": ["who", "t", "x"]}
    options["types"] = {"x": "number"}
    assert simdag_cli.load({"data": {"path": "t.csv", **options}}).table(seed=1).to_pydict() == {
        "who": [1, 1],
        "day": [1, 2],
        "x": [None, 5.0],
    }
    wide = simdag_cli.reshape("t.csv", id="who", time="day", shape="wide", **options)
    flags = "--header 2 --skip 3 --na -9 --rename t=day --columns who,t,x --types x=number --shape wide --out -"
    printed = simdag("reshape", "t.csv", "--id", "who", "--time", "day", *flags.split()).out
    assert printed == wide.to_csv(index=False, na_rep="NA", lineterminator="\n") == "who,x_1,x_2\n1,NA,5.0\n"


def test_hints_offer_an_option_as_its_reader_writes_it(folder):
    (folder / "t.csv").write_text("id,day,sex\n1,1,#N/A\n1,2,f\n")
    with pytest.warns(SimdagWarning, match=re.escape('add `na: ["#N/A"]` beside `path`')):
        simdag_cli.load({"data": "t.csv"}).table(seed=1)
    assert "add `--na '#N/A'`" in simdag("reshape", "t.csv", "--id", "id", "--time", "day", "--out", "-").err


def test_a_column_with_a_reserved_name_can_be_renamed(folder):
    (folder / "t.csv").write_text("id,t\n1,5\n")
    with pytest.raises(SpecError, match=re.escape("add `rename: {t: t_}` beside `path`")):
        simdag_cli.load({"data": "t.csv"})
    assert simdag_cli.load({"data": {"path": "t.csv", "rename": {"t": "t_"}}}).table(seed=1).column_names == [
        "id",
        "t_",
    ]


def test_row_names_give_way_to_a_node_of_that_name(folder):
    (folder / "t.csv").write_text(",x\n4711,1\n")
    spec = {"data": "t.csv", "nodes": [{"name": "row_name", "type": "rconstant", "constant": 2}]}
    assert simdag_cli.load(spec).table(seed=1).to_pydict() == {"x": [1], "row_name": [2]}


def test_too_many_columns_are_refused_with_an_offer(folder):
    names = [f"x{number}" for number in range(20_001)]
    (folder / "t.csv").write_text(",".join(names) + "\n" + ("1," * 20_000 + "1\n") * 3)
    with pytest.raises(SpecError, match=r"(?s)20,001 columns.*at most 20,000.*`columns: \[x0"):
        simdag_cli.load({"data": "t.csv"})
