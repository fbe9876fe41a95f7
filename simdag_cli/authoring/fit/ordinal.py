"""Ordinal regression: P(Y ≤ j) = F(cutpoint j − η)."""

import numpy as np
from scipy import stats

from simdag_cli.analysis.models.separation import rising_direction
from simdag_cli.authoring.fit.design import DesignMatrix
from simdag_cli.authoring.fit.likelihood import maximise, maximum
from simdag_cli.authoring.fit.regressions import require_every_level
from simdag_cli.authoring.fit.sample import Fields, FitSample
from simdag_cli.expr.values import Floats
from simdag_cli.spec.writing import Commented

_LATENT_NOISE = {
    "logistic": stats.logistic,
    "probit": stats.norm,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
    "cauchit": stats.cauchy,
}
_MOST_LEVELS = 100


def polr(sample: FitSample) -> Fields:
    require_every_level(sample)
    outcome, spec, design = sample.outcome, sample.node.spec, DesignMatrix(sample)
    levels, codes, noise = outcome.levels, outcome.values.astype(np.intp), _LATENT_NOISE[spec.chosen_link]
    if len(levels) > _MOST_LEVELS:
        raise sample.fault(f"it has more than {_MOST_LEVELS} categories", "merge some, or use `gaussian`")
    if outcome.is_labelled and not spec.labels and list(levels) == sorted(levels):
        sample.warn(f"takes its levels in the order {' < '.join(levels)}", "give the right order as `labels`")
    # The coefficients are the cutpoints and then the slopes. A row lies between two bounds; one may be infinite.
    cuts, slopes = len(levels) - 1, design.matrix[:, 1:]
    upper, lower = (np.hstack([np.eye(cuts + 1, cuts, shift)[codes], -slopes]) for shift in (0, -1))
    above = np.where(codes == cuts, np.inf, -design.offset)
    below = np.where(codes == 0, -np.inf, -design.offset)

    def likelihood(high: Floats, low: Floats) -> Floats:
        high, low = high + above, low + below
        chances: Floats = np.where(low > 0, noise.sf(low) - noise.sf(high), noise.cdf(high) - noise.cdf(low))
        return np.log(chances)

    def separating() -> Floats | None:
        direction = rising_direction(np.unique(np.vstack([upper[codes < cuts], -lower[codes > 0]]), axis=0), None)
        return None if direction is None else direction[cuts - 1 :]

    shares = np.cumsum(sample.counts())[:-1] / sample.size
    start = np.append(noise.ppf(shares) + design.offset.mean(), np.zeros(design.width - 1))
    values, covariance = maximum(design, lambda: maximise(likelihood, [upper, lower], start), separating)

    # Each cutpoint is minus the intercept of a binary regression with the common slopes.
    picks = [np.eye(len(values))[[cut, *range(cuts, len(values))]] for cut in range(cuts)]
    for pick in picks:
        pick[0] *= -1
    digits = max(design.digits(pick @ values) for pick in picks)
    binary = [design.estimates(pick @ values, pick @ covariance @ pick.T, digits=digits) for pick in picks]
    errors = ", ".join(f"{one.errors[0]:.3g}" for one in binary)
    fields: Fields = {
        "formula": design.formula(binary[0], intercept=False),
        "cutpoints": Commented([-one.values[0] for one in binary], f"standard errors {errors}"),
        "labels": levels,
    }
    return fields | ({} if spec.chosen_link == "logistic" else {"link": spec.chosen_link})
