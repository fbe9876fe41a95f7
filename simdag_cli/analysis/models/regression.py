"""A built-in regression that is ready to fit: from a dataset to one coefficient and its standard error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simdag_cli.analysis.models.chosen_term import ChosenTerm
from simdag_cli.analysis.models.columns import frame_of
from simdag_cli.analysis.models.cox import fit_cox
from simdag_cli.analysis.models.design import DesignColumn, ModelTerm, ModelVariable, design_matrix
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.analysis.models.fitted import FittedModel, ModelData
from simdag_cli.analysis.models.risk_sets import RiskSets, time_ranks
from simdag_cli.errors import listing, missing_extra
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import ValueType
from simdag_cli.expr.values import Floats, Rows, has_na, is_true
from simdag_cli.records import record

# Sums of squares of anything larger could overflow.
_LARGEST = 1e100


class TermEstimate(NamedTuple):
    """The estimate of one coefficient.

    `df` is None where intervals come from the normal distribution.
    """

    estimate: float
    se: float
    df: float | None
    warnings: tuple[str, ...]


class _UsedRows:
    """The values of a regression's expressions in the rows that it uses, and the warnings so far."""

    def __init__(self, values: dict[Term, Floats], size: int) -> None:
        self.values, self.size = values, size
        self.warnings: list[str] = []

    def keep(self, kept: NDArray[np.bool_], others: str = "") -> None:
        """Leaves out the other rows, with a warning if `others` says what they are."""
        count = int(np.count_nonzero(kept))
        if not count:
            raise FitFailure(f"there are only rows {others}" if others else "no row is left to fit")
        if count == self.size:
            return
        if others:
            self.warnings.append(f"rows {others} were left out: {self.size - count:,} of {self.size:,}")
        self.values, self.size = {term: values[kept] for term, values in self.values.items()}, count

    def require(self, term: Term, holds: NDArray[np.bool_], expected: str) -> None:
        if not holds.all():
            raise FitFailure(f"`{term.span.text}` must be {expected}, not {self.values[term][holds.argmin()]:g}")

    def groups(self, terms: Sequence[Term]) -> Rows:
        """Numbers the combinations of some terms' values from 0."""
        codes = np.unique(self.values[terms[0]], return_inverse=True)[1]
        for term in terms[1:]:
            codes = np.unique(codes * self.size + self.groups([term]), return_inverse=True)[1]
        return codes


@record
class Regression:
    """A method bound to the `columns` that it reads. `robust` is None where the spec does not say."""

    model: str
    link: str
    columns: Mapping[str, ValueType]
    response: Sequence[Term]
    variables: Sequence[ModelVariable]
    terms: Sequence[ModelTerm]
    chosen: ChosenTerm
    offsets: Sequence[Term]
    strata: Sequence[Term]
    weights: Term | None
    subset: Term | None
    cluster: Term | None
    robust: bool | None

    def prepare(self) -> None:
        """Imports the fitter ahead of the first fit. Raises `SimdagError` if statsmodels is needed and missing."""
        if self.model != "cox":
            try:
                import_module("statsmodels")
            except ImportError:
                raise missing_extra("fit", f"the model `{self.model}`") from None
            import_module("simdag_cli.analysis.models.glm")

    def fit(self, table: pa.Table) -> TermEstimate:
        """Raises `FitFailure`."""
        rows = self._used_rows(table)
        if self.model == "cox":
            sets, response = self._risk_sets(rows)
            data, columns, position = self._data(rows, response)
            fitted = fit_cox(data, sets)
        else:
            from simdag_cli.analysis.models.glm import fit_glm

            response, trials = self._glm_response(rows)
            data, columns, position = self._data(rows, response)
            fitted = fit_glm(
                self.model, self.link, data if trials is None else replace(data, weights=data.weights * trials)
            )
        position = _judge_coefficients(fitted, columns, position, rows.warnings)
        variance = self._variance(fitted, position, rows)
        if not 0 <= variance < math.inf:
            raise FitFailure("the fit does not converge: it has no finite standard error")
        estimate = float(fitted.coefficients[position])
        return TermEstimate(estimate, math.sqrt(variance), fitted.df, (*rows.warnings, *fitted.warnings))

    def _used_rows(self, table: pa.Table) -> _UsedRows:
        """The rows that enter the fit.

        As in R, expressions see the whole dataset, and only then are rows left out.
        """
        if not table.num_rows:
            raise FitFailure("the dataset has no rows")
        frame = frame_of(table, self.columns)
        numbers = [*(variable.term for variable in self.variables), *self.offsets, *filter(None, [self.weights])]
        terms = [*self.response, *numbers, *self.strata, *filter(None, [self.cluster, self.subset])]
        with np.errstate(all="ignore"):
            rows = _UsedRows({term: frame.numbers(term) for term in terms}, frame.size)
            # One product clears the usual column, which has no NA and nothing too large.
            doubtful = [term for term, values in rows.values.items() if not values @ values < _LARGEST]
        if self.subset:
            rows.keep(rows.values[self.subset] != 0)
        if gaps := [term for term in doubtful if has_na(rows.values[term])]:
            incomplete = np.logical_or.reduce([np.isnan(rows.values[term]) for term in gaps])
            rows.keep(~incomplete, f"with NA in {listing(dict.fromkeys(term.span.text for term in gaps))}")
        if self.weights:
            rows.require(self.weights, rows.values[self.weights] >= 0, "a weight of 0 or more")
            rows.keep(is_true(rows.values[self.weights]))
        for term in numbers if self.model == "cox" else [*self.response, *numbers]:
            if term in doubtful:
                rows.require(term, np.abs(rows.values[term]) < _LARGEST, "finite")
        return rows

    def _glm_response(self, rows: _UsedRows) -> tuple[Floats, Floats | None]:
        """The response, and the number of trials in each row if it is a `cbind`."""
        for term in self.response if self.model != "gaussian" else ():
            rows.require(term, rows.values[term] >= 0, "0 or more")
        term = self.response[0]
        if len(self.response) == 2:
            rows.keep(rows.values[term] + rows.values[self.response[1]] > 0)
            trials = rows.values[term] + rows.values[self.response[1]]
            return rows.values[term] / trials, trials
        if self.model == "binomial":
            rows.require(term, rows.values[term] <= 1, "from 0 to 1")
        return rows.values[term], None

    def _risk_sets(self, rows: _UsedRows) -> tuple[RiskSets, Floats]:
        """The risk sets, and each row's status."""
        start = None
        if len(self.response) == 3:
            start, stop = np.split(time_ranks(np.concatenate([rows.values[term] for term in self.response[:2]])), 2)
            has_length = start < stop
            rows.keep(has_length, "that do not stop after they start")
            start, stop = start[has_length], stop[has_length]
        else:
            stop = time_ranks(rows.values[self.response[0]])
        status = np.ones(rows.size)
        if len(self.response) > 1:
            term = self.response[-1]
            status = rows.values[term]
            rows.require(term, (status == 0) | (status == 1), f"0 or 1 (one cause is `{term.span.text} == 1`)")
        if not status.any():
            raise FitFailure("there are no events")
        return RiskSets(start, stop, status == 1, rows.groups(self.strata) if self.strata else None), status

    def _data(self, rows: _UsedRows, response: Floats) -> tuple[ModelData, list[DesignColumn], int]:
        """The numbers to fit, what the matrix's columns are, and which of them is the chosen one."""
        values = {variable: rows.values[variable.term] for variable in self.variables}
        levels = {variable: variable.levels_in(values[variable]) for variable in self.variables if variable.is_factor}
        matrix, columns = design_matrix(self.terms, values, levels, rows.size)
        for variable, present in levels.items():
            known, first = variable.known_levels, next(iter(present))
            if self.subset and self.subset.reads & variable.term.reads:
                continue  # the levels were left out on purpose
            if len(present) == 1:
                rows.warnings.append(f"`{variable.name}` has only the level `{first}`")
            elif known and known[0] != first:
                rows.warnings.append(f"no row has `{known[0]}`, so the reference of `{variable.name}` is `{first}`")
        weights = rows.values[self.weights] if self.weights else np.ones(rows.size)
        offset = sum((rows.values[term] for term in self.offsets), np.zeros(rows.size))
        return ModelData(matrix, response, weights, offset), columns, self.chosen.position_in(columns)

    def _variance(self, fitted: FittedModel, position: int, rows: _UsedRows) -> float:
        if self.cluster:
            return self._clustered_variance(fitted, position, rows.groups([self.cluster]))
        if self.robust:
            return fitted.sandwich_variance(position, None)
        if self.robust is None and self.weights and self.model != "gaussian" and (rows.values[self.weights] % 1).any():
            if self.model == "cox":  # as R's coxph does
                if len(self.response) == 3:
                    rows.warnings.append("the robust error takes each start-stop row for a person; set `cluster`")
                return fitted.sandwich_variance(position, None)
            rows.warnings.append("the standard error takes the weights for counts of rows; set `robust`")
        return float(fitted.bread[position, position] * fitted.dispersion)

    def _clustered_variance(self, fitted: FittedModel, position: int, clusters: Rows) -> float:
        """A coefficient's cluster-robust variance, with the default small-sample corrections of R's
        coxph (none) and sandwich::vcovCL.
        """
        count = int(clusters.max()) + 1
        if count < 2:
            raise FitFailure("all the rows are in one cluster")
        variance = fitted.sandwich_variance(position, clusters)
        if self.model != "cox":
            variance *= count / (count - 1)
        if fitted.df and self.link == "identity":
            variance *= (len(clusters) - 1) / fitted.df
        return variance


def _judge_coefficients(
    fitted: FittedModel, columns: Sequence[DesignColumn], position: int, warnings: list[str]
) -> int:
    """The chosen column's position among the estimates. Trouble with it is a failure, and with another a warning."""
    name = columns[position].name
    if not fitted.kept[position]:
        raise FitFailure(f"`{name}` cannot be estimated: it is constant, or a combination of the terms before it")
    if not fitted.kept.all():
        aliased = [column.name for column, kept in zip(columns, fitted.kept, strict=True) if not kept]
        warnings.append(f"left out as constant, or a combination of earlier terms: {listing(aliased)}")
    position = int(np.count_nonzero(fitted.kept[:position]))
    if fitted.infinite[position]:
        raise FitFailure(f"separation: the likelihood has no maximum, and `{name}` no finite estimate")
    if fitted.infinite.any():
        infinite = [columns[index].name for index in np.flatnonzero(fitted.kept)[fitted.infinite]]
        warnings.append(f"separation: there is no finite estimate of {listing(infinite)}")
    return position
