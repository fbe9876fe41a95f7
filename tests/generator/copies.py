"""Nodes with `copies`, and sums over them."""

from generator.draft import Variable
from generator.features import feature


@feature("setting", 0.2)
def copies(draft):
    draft.spec["params"]["weights"] = [0.5, "-half", 0.25]
    node = draft.pick(
        {"type": "rnorm", "mean": "weights[.j] * U", "sd": "1 / .j"},
        {"type": "rbernoulli", "p": ".j / 4", "missing": "0.2 * .j"},
    )
    total = draft.pick("dot(V, weights)", "dot(V, U / .j^2)", "dot(V, weights[4 - .j])", "dot(V, W) / 9", "W[2] - V3")
    draft.spec["nodes"] += [
        {"name": "Total", "type": "identity", "formula": total},
        {"name": "W", "copies": 3, "type": "rnorm", "mean": "V[.j]"},
        {"name": "V", "copies": 3, **node},
    ]
    if draft.chance(0.5):
        draft.spec["correlations"] = [{"nodes": ["V"], "rho": 0.5, "structure": "ar1"}]
    draft.variables.append(Variable("Total", "number"))
