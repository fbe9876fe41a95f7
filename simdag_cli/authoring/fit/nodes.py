"""Fits every node of a skeleton, and adds the starting values that its td nodes need."""

from typing import Any

import numpy as np

from simdag_cli.authoring.fit.bound_node import BoundNode
from simdag_cli.authoring.fit.computed import kept_fields
from simdag_cli.authoring.fit.dataset import FitData, FitNode
from simdag_cli.authoring.fit.families import FITTERS
from simdag_cli.authoring.fit.sample import FitSample
from simdag_cli.authoring.fit.skeleton import SkeletonNode
from simdag_cli.authoring.fit.variables import starting_values
from simdag_cli.compiler.order import cycle_path, sort
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, fault
from simdag_cli.spec.writing import Commented
from simdag_cli.study.planning import gathered

_START_TYPES = {"number": "rnorm", "count": "poisson", "two values": "rbernoulli", "categories": "rcategorical"}


def fitted_nodes(data: FitData) -> dict[FitNode, Commented]:
    """Each node's entry in the fitted spec. Raises the faults of all nodes together."""
    bound = {}
    for node in data.nodes:
        if node.type in FITTERS:
            with gathered(data.diagnostics):
                bound[node] = BoundNode(node, data)
    _refuse_cycles(data)
    raise_errors(data.diagnostics)
    entries = {node: _entry(node, bound.get(node), data) for node in data.nodes}
    for name, (owner, _) in list(data.td.items()):
        if owner and owner.at_risk is None and name not in (*data.baseline, *data.pending) and _needs_start(name, data):
            with gathered(data.diagnostics):
                start = _start_node(name, owner, data)
                entries[start] = _entry(start, BoundNode(start, data), data)
    raise_errors(data.diagnostics)
    return entries


def _refuse_cycles(data: FitData) -> None:
    nodes = {node.name: node for node in data.nodes if node.position is None}
    reads: dict[str, Any] = {name: dict.fromkeys(read.node for read in node.reads) for name, node in nodes.items()}
    for ring, _ in sort(reads)[1]:
        where = nodes[ring[0]].location
        data.diagnostics.append(Diagnostic(f"the parents form a cycle: {cycle_path(ring)}", where))


def _needs_start(name: str, data: FitData) -> bool:
    """Whether the fit used a td variable's values at t = 0, or went without them."""
    is_read_early = any(
        read.variable == name and read.when in ("previous", "lag") for node in data.nodes for read in node.reads
    )
    return name in data.unstarted or (is_read_early and not np.isnan(data.td[name].variable.values[0]).all())


def _start_node(name: str, owner: FitNode, data: FitData) -> FitNode:
    """A baseline node of the same name, with no parents."""
    type_name = _START_TYPES.get(owner.spec.fit_type.need)
    if type_name is None:
        hint = f"add a node such as {{name: {name}, type: rconstant, constant: 0}} to `nodes`"
        raise fault(f"`{name}` is read before its first update, and has no starting value", owner.location, hint)
    node = FitNode(name, name, SkeletonNode.model_construct(name=[name], type=type_name), owner.location)
    node.outcomes.append(starting_values(data.td[name].variable, node, data))
    message = f"`{name}` is read before its first update, so it is given a starting value of type `{type_name}`"
    hint = f"that depends on no other node; to choose its type and parents, put `{name}` in `nodes` too"
    data.diagnostics.append(Diagnostic(message, owner.location, hint, "warning"))
    return node


def _first_step(node: FitNode, data: FitData) -> int | None:
    """Rows at t = 0 are starting values, but count as one more step for a node that has no use for those."""
    if node.position is None:
        return None
    has_past = any(read.when in ("previous", "lag") for read in node.reads)
    has_start = node.name in (*data.baseline, *data.pending) or _needs_start(node.outcomes[0].name, data)
    return int(has_past or has_start or node.at_risk is not None or np.isnan(node.outcomes[0].values[0]).all())


def _entry(node: FitNode, bound: BoundNode | None, data: FitData) -> Commented:
    if node.is_kept:
        return Commented({**node.spec.place.written, "name": node.name}, "Not fitted: the data have no rows at t = 0.")
    spec, notes = node.spec, [variable.note for variable in node.outcomes if variable.note]
    entry: dict[str, Any] = {"name": node.name, **({"description": spec.description} if spec.description else {})}
    entry["type"] = node.type
    with gathered(data.diagnostics):
        if bound:
            sample = FitSample(bound, _first_step(node, data))
            entry |= FITTERS[node.type](sample)
            if sample.size < sample.eligible:
                notes.insert(0, f"Fitted to the {sample.size:,} complete rows of {sample.eligible:,}.")
        entry |= kept_fields(node, data)
    entry |= {"latent": True} if spec.latent else {}
    entry |= {"missing": spec.missing.written} if spec.missing else {}
    return Commented(entry, "\n".join(notes))
