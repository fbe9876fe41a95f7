"""Confidence intervals and p-values for the estimates that have only a standard error."""

import numpy as np
import pandas as pd
from scipy import special

from simdag_cli.expr.values import Floats


def numbers(estimates: pd.DataFrame, column: str) -> Floats:
    """A column as floats. It is all NaN if the table lacks it."""
    if column not in estimates:
        return np.full(len(estimates), np.nan)
    return np.asarray(estimates[column].to_numpy(dtype=float, na_value=np.nan))


def with_intervals(estimates: pd.DataFrame, level: float) -> pd.DataFrame:
    """Fills the gaps in `lower`, `upper` and `p` from `se`, with t where there is a `df` and else the normal.

    The test is of the value 0, and two-sided. An interval that is given in part is left as it is.
    """
    estimate, se, df, lower, upper, p = (
        numbers(estimates, column) for column in ("estimate", "se", "df", "lower", "upper", "p")
    )
    has_df = ~np.isnan(df) & (df != np.inf)
    with np.errstate(all="ignore"):
        statistic = -np.abs(estimate / se)
        critical, tail = np.full(len(se), special.ndtri((1 + level) / 2)), special.ndtr(statistic)
        distinct_df, position = np.unique(df[has_df], return_inverse=True)
        critical[has_df] = special.stdtrit(distinct_df, (1 + level) / 2)[position]
        tail[has_df] = special.stdtr(df[has_df], statistic[has_df])
        # An estimate of exactly 0 is no evidence against 0, even where its standard error is 0 too.
        tail[(estimate == 0) & (se == 0)] = 0.5
        has_no_interval = np.isnan(lower) & np.isnan(upper)
        return estimates.assign(
            lower=np.where(has_no_interval, estimate - critical * se, lower),
            upper=np.where(has_no_interval, estimate + critical * se, upper),
            p=np.where(np.isnan(p), 2 * tail, p),
        )
