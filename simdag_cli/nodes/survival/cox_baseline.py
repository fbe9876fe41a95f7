"""What `cox` and `next_time` share about the baselines that `surv_dist` names."""

from simdag_cli.nodes.context import Context
from simdag_cli.nodes.spec_model import SpecModel

HAZARDS = {
    "weibull": "level * shape * t^(shape - 1) * exp(eta)",
    "exponential": "level * exp(eta)",
    "gompertz": "level * exp(shape * t) * exp(eta)",
}


def check_gamma(node: SpecModel, context: Context, hint: str = "") -> None:
    """Checks that a node has a `gamma` if its `surv_dist` needs one, and none if not.

    The hint goes with a `gamma` that is missing.
    """
    gamma = vars(node)["gamma"]
    if vars(node)["surv_dist"] == "exponential":
        # A Weibull shape of 1 says the same, so it may stay.
        if gamma is not None and context.number(gamma).constant != 1:
            context.refuse(node, ("gamma",), "with an exponential baseline")
    elif gamma is None:
        context.error("`gamma` is missing", node.place, hint)
