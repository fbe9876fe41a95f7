"""Runs a program on several engines, and compares all that comes out, bit for bit."""

import numpy as np
import pyarrow as pa

from simdag_cli.engine.options import EngineOptions
from simdag_cli.errors import SpecError
from simdag_cli.study.job import Job


def bits_of(table):
    """`Table.equals` takes 0 and -0 to be the same, so floats are compared as integers."""
    table = table.combine_chunks()
    return pa.table(
        {
            name: column.chunk(0).view(pa.int64()) if column.type == pa.float64() and len(column) else column
            for name, column in zip(table.column_names, table.columns, strict=True)
        }
    )


def outcome(program, engine, seed=1, **options):
    """The table and the warnings, or else the text of the fault."""
    job = Job(program, seed, engine=EngineOptions(engine), **options)
    try:
        with np.errstate(all="ignore"):
            return bits_of(job.table()), [str(warning) for warning in job.stats.warnings(program.plan)]
    except SpecError as error:
        return str(error)


def assert_identical(program, seed=1, engines=("numpy", "step"), **options):
    """Returns the outcome that all engines have."""
    native = outcome(program, "native", seed, **options)
    for engine in engines:
        assert native == outcome(program, engine, seed, **options), f"native and {engine} differ with seed {seed}"
    return native
