"""Nodes whose chances are the proportions in the data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.authoring.fit.columns import FitVariable
from simdag_cli.authoring.fit.design import rounded, with_error
from simdag_cli.authoring.fit.regressions import binary_formula, binomial
from simdag_cli.authoring.fit.sample import Fields, FitSample
from simdag_cli.authoring.fit.terms import BoundPredictor
from simdag_cli.expr.values import level_text
from simdag_cli.spec.writing import Commented


def _proportions(counts: NDArray[Any], *, of_true: bool, note: str = "") -> Commented:
    total = counts.sum()
    shares = counts / total
    errors = np.sqrt(shares * (1 - shares) / total)
    if of_true:
        # A chance near 1 needs the digits of its complement.
        single = with_error(rounded(1 - rounded(shares[0]), 12) if shares[1] > 0.5 else rounded(shares[1]), errors[1])
        return Commented(single.value, note + single.comment)
    listed = ", ".join(f"{error:.3g}" for error in errors)
    return Commented([rounded(share) for share in shares], f"{note}standard errors {listed}")


def rbernoulli(sample: FitSample) -> Fields:
    if sample.predictors:
        return {"type": "binomial", **binomial(sample)}
    if not sample.outcome.is_zero_or_one:
        return rcategorical(sample)
    output = {} if sample.outcome.is_boolean else {"output": "numeric"}
    return {"type": "rbernoulli", "p": _proportions(sample.counts(), of_true=True), **output}


def rcategorical(sample: FitSample) -> Fields:
    if sample.outcome.is_boolean:
        return rbernoulli(sample)
    probs = _proportions(sample.counts(), of_true=False)
    return {"type": "rcategorical", "labels": sample.outcome.levels, "probs": probs}


def time_to_event(sample: FitSample) -> Fields:
    predictor = sample.predictors["formula"]
    if predictor.terms or predictor.offsets:
        return binary_formula(sample)
    return {"prob": _proportions(sample.counts(), of_true=True, note=f"{sample.size:,} steps at risk, ")}


def _strata_variables(sample: FitSample, predictor: BoundPredictor) -> list[FitVariable]:
    """The parents, each with its positions in its levels."""
    parents = []
    for variable in predictor.variables:
        if variable not in predictor.categories:
            hint = "use `binomial` or `multinomial`, or make the parent `rcategorical`"
            raise variable.term.span.fault(f"`{variable.name}` has no categories to form strata from", hint)
        parent, values = predictor.categories[variable], sample.values[variable.term]
        if not parent.is_labelled:
            values = (values[:, None] == np.array(parent.levels)).argmax(axis=1).astype(np.float64)
        parents.append(replace(parent, values=values))
    return parents


def conditional_prob(sample: FitSample) -> Fields:
    outcome, parents = sample.outcome, _strata_variables(sample, sample.predictors["formula"])
    codes = np.column_stack([parent.values for parent in parents]).astype(np.intp)
    strata, stratum = np.unique(codes, axis=0, return_inverse=True)
    counts = np.zeros((len(strata), len(outcome.levels)), np.int64)
    np.add.at(counts, (stratum.ravel(), outcome.values.astype(np.intp)), 1)
    probs = {}
    for levels, row in zip(strata, counts, strict=True):
        key = ".".join(level_text(parent.levels[code]) for parent, code in zip(parents, levels, strict=True))
        if key in probs:
            raise sample.fault(f"two strata would both be called `{key}`", "recode the levels that hold a dot")
        probs[key] = _proportions(row, of_true=outcome.is_boolean, note=f"{row.sum():,} rows, ")
    fields: Fields = {"parents": [parent.name for parent in parents]}
    fields |= {"probs": probs} if outcome.is_boolean else {"labels": outcome.levels, "probs": probs}
    possible = math.prod(len(parent.levels) for parent in parents)
    if len(strata) < possible:
        hint = "they get the overall proportions, as `default_probs`"
        sample.warn(f"has no rows in {possible - len(strata):,} of its {possible:,} strata", hint)
        fields["default_probs"] = _proportions(sample.counts(), of_true=outcome.is_boolean, note="all rows, ")
    return fields
