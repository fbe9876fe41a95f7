"""The hazard of a survival regression at any time, for events in continuous time."""

from typing import Any

import numpy as np

from simdag_cli.numerics.distributions import continuous as laws


def lifetime_hazard(baseline: str, t: Any, time: Any, odds: Any, hazard: Any, *parameters: Any) -> Any:
    """The hazard under the law of that name, given the logs of the factors on its time, odds and cumulative hazard."""
    from scipy.special import gammaln

    law, stretched = getattr(laws, baseline)(*parameters), t * np.exp(-time)
    log_survival = law.log_sf(stretched).reshape(np.broadcast(stretched, *parameters).shape)
    match law:
        case laws.Weibull(shape, scale):
            own = shape / scale * np.exp((shape - 1) * np.log(stretched / scale))
        case laws.Exponential(rate):
            own = rate
        case laws.LogLogistic(shape, _):
            own = shape / stretched * -np.expm1(log_survival)
        case laws.LogNormal(meanlog, sdlog):
            score = (np.log(stretched) - meanlog) / sdlog
            own = np.exp(-score * score / 2 - log_survival) / (np.sqrt(2 * np.pi) * sdlog * stretched)
        case _:
            x = stretched / law.scale
            own = np.exp((law.shape - 1) * np.log(x) - x - gammaln(law.shape) - log_survival) / law.scale
    return own * np.exp(hazard - time) / (1 + np.exp(log_survival) * np.expm1(-odds))
