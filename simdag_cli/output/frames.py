"""Arrow tables to pandas."""

from typing import TYPE_CHECKING

import pyarrow as pa

if TYPE_CHECKING:
    import pandas as pd


def to_frame(table: pa.Table) -> "pd.DataFrame":
    """A table as a DataFrame.

    It has NumPy's dtypes, which every fitter takes. Booleans and integers with nulls get the nullable ones.
    """
    import pandas as pd

    nullable = {pa.bool_(): pd.BooleanDtype(), pa.int64(): pd.Int64Dtype()}
    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.null_count and column.type in nullable:
            frame[name] = nullable[column.type].__from_arrow__(column)
    return frame
