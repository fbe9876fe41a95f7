"""A built-in regression as a method."""

import warnings
from typing import Any

import pyarrow as pa

from simdag_cli.analysis.models.compiling import compile_regression
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.analysis.models.regression import Regression
from simdag_cli.compiler.program import Program
from simdag_cli.errors import SimdagError
from simdag_cli.output.shapes import Shaper
from simdag_cli.spec.analysis import RegressionMethod


def regression_of(method: RegressionMethod, program: Program) -> Regression:
    """Compiles it against the columns that the program writes. Raises `SpecError`."""
    columns = Shaper(program.plan, program.layout, program.max_t).types
    return compile_regression(method, columns, program.plan.params)


def fitted(regression: Regression, table: pa.Table) -> dict[str, Any]:
    """Fits it, and answers as a user's function would: with named numbers, warnings or an error."""
    try:
        result = regression.fit(table)
    except FitFailure as failure:
        raise SimdagError(str(failure)) from None
    for message in result.warnings:
        warnings.warn(message, stacklevel=1)
    return {"estimate": result.estimate, "se": result.se, "df": result.df}
