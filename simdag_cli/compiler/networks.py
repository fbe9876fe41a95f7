"""Compiles a network: checks its keys, and says where its edges come from."""

from typing import Any

import numpy as np

from simdag_cli.errors import SpecError, fault
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.values import level_text
from simdag_cli.inputs.diagrams.edge_list import end_columns
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.inputs.tables.options import OPTION_NAMES
from simdag_cli.nodes.composite.custom import PluginUse, use_plugin
from simdag_cli.nodes.context import Context, NodeAnalysis
from simdag_cli.records import record
from simdag_cli.samplers.edges import Edges, EdgeSource, ListedEdges, PluginEdges, RandomEdges, names_nobody
from simdag_cli.samplers.parameter import NON_NEGATIVE, PROBABILITY, Range
from simdag_cli.spec.networks import NetworkSpec
from simdag_cli.spec.source import Source

_FIELDS = {
    "erdos_renyi": ("p", "mean_degree", "edges", "dynamic"),
    "watts_strogatz": ("k", "p", "dynamic"),
    "barabasi_albert": ("m", "dynamic"),
    "file": ("path", "directed", *OPTION_NAMES),
    "custom": ("function", "parents", "args", "directed", "dynamic"),
}
_NEEDED = {"watts_strogatz": ("k", "p"), "barabasi_albert": ("m",), "file": ("path",), "custom": ("function",)}
_COUNT = Range("a whole number of at least 1", 1, 2**31, whole=True)
_EDGES = Range("a whole number of at least 0", 0, 2**62, whole=True)


@record
class PlannedNetwork:
    """A compiled network. `first` gives its edges at t = 0, and `update` those of each step if it is dynamic."""

    name: str
    spec: NetworkSpec
    first: EdgeSource | None  # None after a fault
    findings: NodeAnalysis
    update: EdgeSource | None = None


def edge_maker(spec: NetworkSpec, context: Context, source: Source) -> EdgeSource | None:
    """Where a network's edges come from. None after a fault."""
    if spec.type == "erdos_renyi" and spec.has("m"):
        context.error("`m` belongs to barabasi_albert", spec.place_of("m"), "for G(n, m), write `edges`")
        return None
    others = {name for fields in _FIELDS.values() for name in fields} - set(_FIELDS[spec.type])
    context.refuse(spec, tuple(sorted(others)), f"in a network of type {spec.type}")
    absent = [name for name in _NEEDED.get(spec.type, ()) if not spec.has(name)]
    for name in absent:
        context.error(f"`{name}` is missing", spec.place)
    if absent:
        return None
    if spec.type == "file":
        table = source.attachments.table(spec.path, spec)
        return None if table is None else _from_table(table, context)
    if spec.type == "custom":
        use = use_plugin(spec, "network", context.within("network"))
        return CustomEdges(use) if use else None
    return _random(spec, context)


def _random(spec: NetworkSpec, context: Context) -> RandomEdges:
    ranges = {"p": PROBABILITY, "mean_degree": NON_NEGATIVE, "edges": _EDGES, "k": _COUNT, "m": _COUNT}
    given: Any = {name: context.constant(getattr(spec, name), ranges[name]) for name in ranges if spec.has(name)}
    if spec.type == "erdos_renyi":
        context.one_of(spec, "p", "mean_degree", "edges")
    if (given.get("k") or 0) % 2:
        context.error("`k` must be even: half of the neighbours are on each side", spec.place_of("k"))
    return RandomEdges(spec.type, given, context.stream("network"))


def _from_table(table: Table, context: Context) -> ListedEdges | None:
    columns = {name.lower(): name for name in table.columns}
    try:
        ends = end_columns(table)
    except SpecError as error:
        context.report(error)
        return None
    weights = table.columns[columns["weight"]] if "weight" in columns else None
    if weights is not None:
        valid = (weights.values >= 0) & (weights.values < np.inf) & (weights.kind != "label")
        if not valid.all():
            where = table.locate(int(np.argmin(valid)), columns["weight"])
            context.report(fault("a weight must be a finite number of at least 0", where))
    return ListedEdges(context.name, table, tuple(ends), columns.get("weight"))


@record
class CustomEdges(PluginEdges):
    """The edges that a plugin's network function returns."""

    use: PluginUse

    def edges(self, frame: Frame, previous: Edges | None) -> Edges:
        use = self.use
        before = previous and (previous[0] + 1, previous[1] + 1, None if previous[2] is None else previous[2].copy())
        result = use(frame, edges=before)
        try:
            parts = (
                [np.array(part, np.float64) for part in result if part is not None] if isinstance(result, tuple) else []
            )
        except (TypeError, ValueError):
            parts = []
        if len(parts) not in (2, 3) or any(part.ndim != 1 or part.shape != parts[0].shape for part in parts):
            raise use.call.fault(
                frame, "must return a tuple (sources, targets) or (sources, targets, weights) of equal lengths"
            )
        for ids in parts[:2]:
            if (nobody := names_nobody(ids, frame.population.n)).any():
                problem = f"returned an edge that names nobody: {level_text(ids[nobody][0])}"
                raise use.call.fault(frame, problem, hint=f"an `.id` is from 1 to {frame.population.n}")
        return parts[0].astype(np.int64) - 1, parts[1].astype(np.int64) - 1, parts[2] if len(parts) == 3 else None
