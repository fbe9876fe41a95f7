"""Linear regression with random intercepts and slopes, by restricted maximum likelihood.

statsmodels' MixedLM loops over the groups in Python and holds crossed terms as dense matrices. Here the coefficients
and the residual variance are profiled out with one sparse factorisation, whatever the grouping.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import splu

from simdag_cli.authoring.fit.design import DesignMatrix, rounded
from simdag_cli.authoring.fit.sample import Fields, FitSample
from simdag_cli.authoring.fit.terms import BoundRandomTerm
from simdag_cli.expr.values import Floats
from simdag_cli.spec.writing import Commented

# Below this share of the residual variance, a combination of random effects does not vary.
_SINGULAR = 1e-6
# Correlations shrink by this much in a singular matrix, so that it is still a covariance matrix after rounding.
_SHRINKAGE = 1e-4
# The greatest slope of the deviance at which the search has converged, for each root of a row.
_LEVEL = 1e-3


class _Effects(NamedTuple):
    """One random term. `matrix` has a column for each group and slope; `to_raw` gives their effects in raw units."""

    matrix: Any
    groups: int
    to_raw: Floats


def _effects(sample: FitSample, term: BoundRandomTerm) -> _Effects:
    """The slopes are made orthonormal, so that their units and origins do not upset the search."""
    names = ":".join(group.span.text for group in term.groups)
    keys = np.column_stack([sample.values[group] for group in term.groups])
    codes = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    slopes = np.column_stack([sample.values[slope] if slope else np.ones(sample.size) for slope in term.slopes])
    groups, width = int(codes.max()) + 1, slopes.shape[1]
    if groups < 2 or groups * width >= sample.size:
        problem = f"`{names}` has {groups:,} groups in {sample.size:,} rows"
        raise sample.fault(problem, "a random term needs several groups, and more rows than effects")
    if np.linalg.matrix_rank(slopes) < width:
        raise sample.fault(f"the random slopes for `{names}` are collinear")
    to_raw = np.linalg.inv(np.linalg.qr(slopes / np.sqrt(sample.size), mode="r")).astype(np.float64)
    rows, columns = np.repeat(np.arange(sample.size), width), (codes[:, None] * width + np.arange(width)).ravel()
    return _Effects(sparse.csc_array(((slopes @ to_raw).ravel(), (rows, columns))), groups, to_raw)


class _RestrictedLikelihood:
    """A function of the Cholesky factors of the effects' covariances, relative to the residual variance."""

    def __init__(self, fixed: Floats, response: Floats, effects: list[_Effects]) -> None:
        self.effects, self.df = effects, fixed.shape[0] - fixed.shape[1]
        random, known = sparse.hstack([one.matrix for one in effects]), np.column_stack([fixed, response])
        self._random, self._mixed, self._known = random.T @ random, random.T @ known, known.T @ known

    def factors(self, entries: Floats) -> list[Floats]:
        factors, rest = [], iter(entries)
        for one in self.effects:
            factor = np.zeros(one.to_raw.shape)
            factor[np.tril_indices(len(factor))] = [next(rest) for _ in range(len(factor) * (len(factor) + 1) // 2)]
            factors.append(factor)
        return factors

    def products(self, entries: Floats) -> tuple[Floats, float]:
        """The cross-products of the terms and the response under the inverse covariance, and its log-determinant."""
        pairs = zip(self.effects, self.factors(entries), strict=True)
        factor = sparse.block_diag([sparse.kron(sparse.eye_array(one.groups), own, "csr") for one, own in pairs], "csr")
        penalised = (factor.T @ self._random @ factor + sparse.eye_array(factor.shape[0])).tocsc()
        solver = splu(penalised, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        mixed = factor.T @ self._mixed
        return self._known - mixed.T @ solver.solve(mixed), float(np.log(solver.U.diagonal()).sum())

    def deviance(self, entries: Floats) -> float:
        products, log_determinant = self.products(entries)
        pivots = 2 * np.log(np.linalg.cholesky(products).diagonal())
        return float(log_determinant + pivots[:-1].sum() + self.df * pivots[-1])


def mixed_gaussian(sample: FitSample) -> Fields:
    design = DesignMatrix(sample)
    effects = [_effects(sample, term) for term in design.predictor.random_terms]
    response = sample.outcome.values - design.offset
    with design.fitting():
        rough = np.linalg.lstsq(design.matrix, response)[0]
        residuals = response - design.matrix @ rough
        unit = float(residuals.std())
        likelihood = _RestrictedLikelihood(design.matrix, residuals / unit, effects)
        start = np.concatenate([np.eye(len(one.to_raw))[np.tril_indices(len(one.to_raw))] for one in effects])
        found = minimize(likelihood.deviance, 0.7 * start, method="BFGS", jac="3-point", options={"gtol": 1e-6})
        products = likelihood.products(found.x)[0]
        bread = np.linalg.inv(products[:-1, :-1])
    if not np.abs(found.jac).max() < _LEVEL * np.sqrt(sample.size):
        raise design.no_convergence("use simpler random terms")
    correction = bread @ products[:-1, -1]
    variance = unit**2 * (products[-1, -1] - correction @ products[:-1, -1]) / likelihood.df
    entries = [
        _covariance(sample, term, one, factor, variance)
        for term, one, factor in zip(design.predictor.random_terms, effects, likelihood.factors(found.x), strict=True)
    ]
    groups = ", ".join(f"{one.groups:,}" for one in effects)
    return {
        "formula": design.formula(design.estimates(rough + unit * correction, variance * bread, np.sqrt(variance))),
        "var_corr": Commented(entries[0] if len(entries) == 1 else entries, f"variances by REML, of {groups} groups"),
        "error": rounded(np.sqrt(variance)),
    }


def _covariance(sample: FitSample, term: BoundRandomTerm, effects: _Effects, factor: Floats, variance: float) -> Any:
    """One entry of `var_corr`, with the digits that a slope far from 0 needs."""
    relative = factor @ factor.T
    if np.linalg.eigvalsh(relative).min() < _SINGULAR:
        names = ":".join(group.span.text for group in term.groups)
        problem = "have no variance" if len(factor) == 1 else "have a variance of 0 or a correlation of ±1"
        sample.warn(f"is a singular fit: the effects of `{names}` {problem}", "a simpler random term fits as well")
        if len(factor) == 1:
            return 0
        relative += _SHRINKAGE * np.trace(relative) * np.eye(len(factor))
    covariance = variance * effects.to_raw @ relative @ effects.to_raw.T
    spreads = np.sqrt(covariance.diagonal())
    least = np.linalg.eigvalsh(covariance / np.outer(spreads, spreads)).min() if spreads.all() else 1
    digits = 5 + int(-np.log10(max(least, 1e-12)))
    matrix = [[rounded(cell, digits) for cell in row] for row in (covariance + covariance.T) / 2]
    return matrix if len(matrix) > 1 else matrix[0][0]
