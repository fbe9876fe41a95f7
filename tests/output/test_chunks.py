"""Chunks that were encoded apart make the same file as one writer does."""

import gzip
import io

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from simdag_cli.output.comparison import difference
from simdag_cli.output.datasets import is_undamaged
from simdag_cli.output.formats.registry import FORMATS, format_named


def batches(count, width):
    rng = np.random.default_rng(1)
    for index in range(count):
        rows = [300, 0, 1, 20_000][index % 4]
        columns = {f"x{column}": rng.random(rows) for column in range(width)}
        columns["k"] = pa.array(rng.integers(0, 9, rows), mask=rng.random(rows) < 0.2)
        columns["label"] = pa.array([f"level {index}"] * rows, pa.string()).dictionary_encode()
        yield pa.record_batch({**columns, "flag": rng.random(rows) < 0.5})


def joined(file_format, schema, parts):
    file = io.BytesIO()
    writer = format_named(file_format)
    writer.join(file, schema, (writer.chunk(schema, [part]) for part in parts))
    return file.getvalue()


@pytest.mark.parametrize(("count", "width"), [(1, 1), (4, 12), (19, 1), (20, 1), (30, 0)])
def test_parquet(count, width):
    parts = list(batches(count, width))
    schema = parts[0].schema.with_metadata({"key": "value"})
    parquet = pq.ParquetFile(io.BytesIO(joined("parquet", schema, parts)), page_checksum_verification=True)
    assert parquet.schema_arrow.equals(schema, check_metadata=True)
    assert parquet.metadata.num_rows == sum(map(len, parts))
    filled = [part for part in parts if len(part)]
    assert parquet.num_row_groups == len(filled)
    for index, part in enumerate(filled):
        assert parquet.read_row_group(index).equals(pa.Table.from_batches([part]))


@pytest.mark.parametrize(("count", "width"), [(2, 1), (4, 3), (21, 0)])
def test_another_reader_reads_joined_parquet(tmp_path, count, width):
    """DuckDB shares no code with pyarrow, and skips row groups by the offsets and statistics in the footer."""
    parts, path = list(batches(count, width)), tmp_path / "joined.parquet"
    path.write_bytes(joined("parquet", parts[0].schema.with_metadata({"key": "value"}), parts))
    rows = [tuple(row.values()) for part in parts for row in part.to_pylist()]
    with duckdb.connect() as database:
        table = database.read_parquet(str(path))
        assert table.fetchall() == rows
        assert table.filter(f"label = '{rows[-1][-2]}'").fetchall() == [row for row in rows if row[-2] == rows[-1][-2]]
        stored = database.execute("select key, value from parquet_kv_metadata(?)", [str(path)]).fetchall()
    assert dict(stored)[b"key"] == b"value"


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("chosen", [[0, 1, 2, 0, 4], [1]], ids=["levels that differ", "no rows"])
def test_every_format_reads_back_what_it_joined(tmp_path, name, chosen):
    parts, path = [list(batches(5, 1))[index] for index in chosen], tmp_path / f"joined.{name}"
    path.write_bytes(joined(name, parts[0].schema, parts))
    assert difference(path, parts[0].schema, parts) is None
    assert difference(path, parts[0].schema, [*parts, next(batches(1, 1))]).kind == "values"
    assert is_undamaged(path)
    names, columns = format_named(name).first_rows(path, 2, 3)
    assert names == parts[0].schema.names
    assert [float(value) for column in columns[:1] for value in column] == parts[0]["x0"].to_pylist()[:2]


def test_parquet_without_rows():
    empty = list(batches(2, 1))[1]
    assert pq.read_table(io.BytesIO(joined("parquet", empty.schema, [empty]))).equals(empty.schema.empty_table())


@pytest.mark.parametrize(("file_format", "unpack"), [("csv", bytes), ("csv.gz", gzip.decompress)])
def test_csv(file_format, unpack):
    parts, whole = list(batches(3, 1)), io.BytesIO()
    format_named("csv").write(whole, parts[0].schema, parts)
    assert unpack(joined(file_format, parts[0].schema, parts)) == whole.getvalue()
