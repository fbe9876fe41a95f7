"""`noise(X)`, which is a latent variable that comes just before X."""

import json
import re

from interpreter.expressions import value_of
from interpreter.node_types import node_type


def with_noise_nodes(nodes, *readers):
    """These nodes by name, with one more before each whose noise the `readers` ask for."""
    wanted, found = re.findall(r"noise\((\w+)\)", json.dumps(readers, default=str)), {}
    for name, node in nodes.items():
        if name in wanted and has_one_noise(node):
            found[f"noise({name})"] = {"name": f"noise({name})", "type": "noise", "of": node, "latent": True}
        found[name] = node
    return found


def has_one_noise(node):
    if node["type"] == "conditional_distr":
        branches = [*node["distr"].values(), *filter(None, [node.get("default_distr")])]
        drawing = [branch for branch in branches if branch["type"] not in ("identity", "rconstant")]
        return bool(drawing) and all(has_one_noise(branch) and "u" not in branch for branch in drawing)
    without = ("identity", "rconstant", "mixture", "competing_risks", "assign")
    is_event = node["type"] in ("time_to_event", "competing_events", "next_time")
    return not (node["type"] in without or is_event or node.get("return_prob"))


@node_type("noise")
def noise(node, scope):
    source = node["of"]
    if "u" in source:
        return value_of(source["u"], scope)
    return scope.but(node=source["name"], reader=node["name"]).own_uniform()
