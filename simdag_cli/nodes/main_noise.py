"""A node's main noise: which nodes have one, and the `u` that takes its place."""

from typing import Any

from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.noise import CopulaNoise, GivenNoise
from simdag_cli.samplers.parameter import Range

_UNIFORM = Range("above 0 and below 1", 2.0**-1022, 1 - 2.0**-53)
_SEVERAL, _NOTHING = "draws from several uniforms", "draws nothing"
_LACKING = {
    **dict.fromkeys(("identity", "rconstant", "constant"), _NOTHING),
    **dict.fromkeys(("mixture", "competing_risks"), _SEVERAL),
    "assign": "allocates everyone together",
    "custom": "draws as its plugin sees fit",
}


def lack_of_main_noise(node: Any) -> str:
    """Why a node is not drawn from one uniform, as the rest of a sentence about it; empty if it is."""
    if node.is_event:
        return "draws a waiting time for each event, and no uniform at each step"
    if getattr(node, "return_prob", False):
        return _NOTHING
    if node.type in ("rsample", "sample") and not node.replace:
        return "samples without replacement"
    if node.type == "conditional_distr":
        branches = [*node.distr.values(), *filter(None, [node.default_distr])]
        reasons = [_SEVERAL if branch.u else lack_of_main_noise(branch) for branch in branches]
        drawing = [reason for reason in reasons if reason != _NOTHING]
        return next(filter(None, drawing), "") if drawing else _NOTHING
    return _LACKING.get(node.type, "")


def given_noise(node: Any, u: Expression, context: Context) -> GivenNoise | None:
    """The noise that a node's `u` gives it, or None after a fault."""
    uniform = context.parameter(u, _UNIFORM, "`u`")
    if reason := lack_of_main_noise(node):
        context.error(f"`u` has no uniform to replace: this `{node.type}` node {reason}", u.place)
        return None
    if isinstance(context.main_noise, CopulaNoise) and not context.purpose:
        hint = "take it out of the correlation, and let `u` read the `noise()` of the other nodes"
        context.error(f"`{context.name}` gets its noise from a correlation, so it takes no `u`", u.place, hint)
        return None
    context.equation("noise(X) = u", u=uniform)
    return GivenNoise(uniform)
