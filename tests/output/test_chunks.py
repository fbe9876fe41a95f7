"""Chunks that were encoded apart make the same file as one writer does."""

import gzip
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from simdag_cli.output.chunks import encode_chunk, join_chunks
from simdag_cli.output.writers import write_batches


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
    join_chunks(file, file_format, schema, (encode_chunk(file_format, schema, [part]) for part in parts))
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


def test_parquet_without_rows():
    empty = list(batches(2, 1))[1]
    assert pq.read_table(io.BytesIO(joined("parquet", empty.schema, [empty]))).equals(empty.schema.empty_table())


@pytest.mark.parametrize(("file_format", "unpack"), [("csv", bytes), ("csv.gz", gzip.decompress)])
def test_csv(file_format, unpack):
    parts, whole = list(batches(3, 1)), io.BytesIO()
    write_batches(whole, "csv", parts[0].schema, parts)
    assert unpack(joined(file_format, parts[0].schema, parts)) == whole.getvalue()
