"""Large text is read in pieces by pyarrow. It must give what the reading cell by cell gives, faults included."""

import random

import numpy as np
import pytest

from simdag_cli.errors import SpecError
from simdag_cli.inputs.tables import bulk, cells, delimited
from simdag_cli.inputs.tables.reader import read_table

ROWS = 30
KINDS = {
    "integer": lambda row: str(row * 7 - 20),
    "number": lambda row: str(row / 8),
    "quoted integer": lambda row: f'"{row + 1000}"',
    "quoted number": lambda row: f'"{row / 4}"',
    "boolean": lambda row: "TRUE" if row % 3 else "FALSE",
    "label": lambda row: ["a", "é", "c"][row % 3],
    "phrase": lambda row: ['"a, b; c"', '"say ""x"""', '"two\nlines"'][row % 3],
    "id": lambda row: f"P{row * 37 % 101}",
    "repeated id": lambda row: f"P{row // 2 % 13:02}",
    "long id": lambda row: f"{'abc'[row % 3]}-hospital-{row * 37 % 23}",
    "prefixed id": lambda row: f"hospital-{row * 37 % 23:0{row % 9}}",
    "quoted id": lambda row: f'"{row * 37 % 101}x"',
    "date": lambda row: f"2020-01-{row + 1:02}",
}
ODD_CELLS = [
    *("", "NA", '"NA"', '""', "NaN", "nan", "Inf", "-inf", "infinity", "1e999", "1e3", "1E3", "-0", "+5", "007"),
    *("0x1F", "00.5", " 5", " 05", "5 ", "−5", ".5", "5.", ".", "-99", "-99.0", "1.234", '"1,5"', '"0.50"', '"+1003"'),
    *("9007199254740993", "99999999999999999999", "TRUE", "n/a", "c0", "5'10\"", '"open', "'=a", "1d5", "-0x1", "a\rb"),
]
OPTIONS = [{}, {}, {"na": [-99, "."]}, {"only": ["c0"]}, {"identifiers": ["c0"]}, {"skip": 20}, {"decimal": ","}]


def outcome(path, options):
    try:
        table = read_table(path, **options)
    except SpecError as error:
        return str(error)
    columns = {
        name: (one.kind, one.values.dtype, np.nan_to_num(one.values, nan=-0.123).tolist(), one.levels)
        for name, one in table.columns.items()
    }
    return columns, table.warnings, [table.locate(table.rows - 1, name) for name in table.columns]


def random_text(rng):
    delimiter = rng.choice(",,;\t ")
    kinds = rng.choices(list(KINDS), k=rng.randint(1, 4))
    rows = [[KINDS[kind](row) for kind in kinds] for row in range(ROWS)]
    if delimiter == ";" and rng.random() < 0.5:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    for _ in range(rng.randint(0, 2)):
        rng.choice(rows[15:])[rng.randrange(len(kinds))] = rng.choice(ODD_CELLS)
    lines = [delimiter.join(row) for row in [[f"c{position}" for position in range(len(kinds))], *rows]]
    if rng.random() < 0.2:
        lines.insert(rng.randint(15, len(lines)), rng.choice(["", delimiter * (len(kinds) - 1), "note"]))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("seed", range(4))
def test_bulk_reading_agrees_with_reading_cell_by_cell(tmp_path, monkeypatch, seed):
    rng, path, read_in_bulk = random.Random(seed), tmp_path / "t.txt", delimited._read_in_bulk
    bulk_tables = []

    def counted(*arguments):
        bulk_tables.append(read_in_bulk(*arguments))
        return bulk_tables[-1]

    for _ in range(100):
        path.write_bytes(random_text(rng).encode())
        options = rng.choice(OPTIONS)
        expected = outcome(path, options)
        with monkeypatch.context() as patch:
            for module, name, value in [
                (delimited, "BULK_BYTES", 50),
                (delimited, "HEAD_LINES", 12),
                (delimited, "_read_in_bulk", counted),
                (bulk, "PIECE_BYTES", 150),
                (bulk, "_BYTES_PER_COLUMN", 1),
                (bulk, "_BYTES_IN_CACHE", 7),
                (bulk, "MANY_TEXTS", 10),
                (cells, "MANY_TEXTS", 10),
            ]:
                patch.setattr(module, name, value)
            assert outcome(path, options) == expected, (path.read_text(), options)
    assert sum(table is not None for table in bulk_tables) > 40


def test_a_large_file_is_never_split_whole(tmp_path, monkeypatch):
    rows = 40_000
    lines = (f'"{row + 1}",{row / 8},"Smith, J{row % 3}",{"NA" if row % 9 else row}\r\n' for row in range(rows))
    (tmp_path / "t.csv").write_text('\ufeff"","x","name","visit"\r\n' + "".join(lines), newline="")
    split, sizes = delimited.split, []
    monkeypatch.setattr(delimited, "split", lambda text, sign: sizes.append(len(text.data)) or split(text, sign))
    table = read_table(tmp_path / "t.csv")
    assert list(table.columns) == ["x", "name", "visit"]
    assert np.array_equal(table.columns["x"].values, np.arange(rows) / 8)
    assert table.columns["name"].levels == ("Smith, J0", "Smith, J1", "Smith, J2")
    assert np.array_equal(np.flatnonzero(table.columns["visit"].values >= 0), np.arange(0, rows, 9))
    assert table.locate(rows - 1, "name").line == rows + 1
    assert max(sizes) < 20_000
