import codecs
import subprocess
import sys
from pathlib import Path

import pytest

from simdag_cli.errors import SpecError
from simdag_cli.inputs.text.decoding import decode, read_text

SPEC = "n: 5\nlabels: [Zürich, São Paulo]  # 5 µg – “low”\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings(encoding, mark):
    assert decode((mark + SPEC).encode(encoding), "f") == SPEC


@pytest.mark.parametrize(
    "text",
    [
        SPEC,
        "Größe, Maß², Ärztin, MÜLLER, „Fuß“",
        "à l’hôpital, créée, cœur, «\xa0été\xa0», Éloïse, “café”…",
        "¿Año? niño, coração, Søren, Hämeenlinnä, 1ª, nº",
        "37 °C, ±2, kg/m², m³, £5, 10 €, 2×3, ½",
    ],
)
def test_windows_1252(text):
    assert decode(text.encode("cp1252"), "f") == text


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Αθήνα", "cp1253"),
        ("Łódź", "cp1250"),
        ("Wrocław", "cp1250"),
        ("Dvořák", "cp1250"),
        ("Diyarbakır", "cp1254"),
        ("北京", "gbk"),
        ("東京都", "shift_jis"),
        ("서울", "cp949"),
        ("Zürich", "mac_roman"),
        ("café", "mac_roman"),
        ("Zürich", "cp850"),
        ("Köln", "cp850"),
    ],
)
def test_other_code_pages_are_refused(word, encoding):
    with pytest.raises(SpecError, match=r"(?s)the encoding is unclear.*f:2.*save the file as UTF-8"):
        decode(f"city\r\n{word}\r\n".encode(encoding), "f")


@pytest.mark.parametrize("word", ["Zürich", "a – b", "Łódź", "北京", "β"])
def test_mixed_encodings_are_refused(word):
    with pytest.raises(SpecError, match=r"(?s)mixes UTF-8 with another encoding.*f:2:2"):
        decode(f"{word}\n".encode() + "Köln\n".encode("cp1252"), "f")


def test_line_ends_and_composition():
    assert decode("a\r\nb\rc\ne\u0301".encode(), "f") == "a\nb\nc\né"


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary file"),
        (b"name: value\0 and more", "binary file"),
        (codecs.BOM_UTF8 + b"a\n\xe9", r"(?s)not valid UTF-8.*f:2"),
        ("\ufeffa\nb\nc".encode("utf-16-le")[:-1], r"(?s)not valid UTF-16-LE.*f:3"),
    ],
)
def test_damaged_text(raw, message):
    with pytest.raises(SpecError, match=message):
        decode(raw, "f")


def test_files(tmp_path):
    path = tmp_path / "spec.yaml"
    with pytest.raises(SpecError, match=r"(?s)no such file.*spec\.yaml"):
        read_text(path, 5)
    with pytest.raises(SpecError, match="a folder"):
        read_text(tmp_path, 5)
    path.write_bytes(b"")
    assert read_text(path, 5) == ""
    path.write_bytes(b"n: 5\n")
    assert read_text(path, 5) == "n: 5\n"
    with pytest.raises(SpecError, match="larger than the limit of 4 bytes"):
        read_text(path, 4)
    with pytest.raises(SpecError, match="cannot read the file"):
        read_text(Path(tmp_path, "x" * 1000), 5)


def test_imports_stay_light(tmp_path):
    import pyarrow as pa
    import pyarrow.parquet as pq

    (tmp_path / "a.csv").write_text('x;y;z\n1,5;"a";TRUE\nNA;b;FALSE\n')
    pq.write_table(pa.table({"x": [1, None], "y": ["a", "b"], "z": [True, False]}), tmp_path / "a.parquet")
    script = """
import sys, pathlib, simdag_cli.inputs.text.decoding
assert "numpy" not in sys.modules and "pyarrow" not in sys.modules
from simdag_cli.inputs.tables.reader import read_table
from simdag_cli.output.formats.csv_text import csv_rows
import pyarrow.parquet as pq
read_table(pathlib.Path("a.csv")), read_table(pathlib.Path("a.parquet"))
csv_rows(pq.ParquetFile("a.parquet").read().to_batches()[0])
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
