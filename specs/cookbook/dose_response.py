"""A function for expressions, and a node with two columns."""

import numpy as np

from simdag_cli import plugins


@plugins.function(row_wise=True)
def hill(dose, half, slope):
    """The share of the greatest effect that a dose reaches."""
    return dose**slope / (half**slope + dose**slope)


@plugins.node(returns={"value": "number", "detected": "boolean"}, row_wise=True)
def assay(inputs, limit, failure):
    """A measurement that reports half its detection limit for anything below it, and now and then fails."""
    detected = inputs["response"] >= limit
    value = np.where(detected, inputs["response"], limit / 2)
    return {"value": np.where(inputs.uniform() < failure, np.nan, value), "detected": detected}
