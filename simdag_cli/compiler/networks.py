"""Networks: how each gets its edges."""

from collections.abc import Callable
from dataclasses import dataclass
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
from simdag_cli.numerics import keyed
from simdag_cli.numerics.graphs import random_graphs
from simdag_cli.samplers.parameter import NON_NEGATIVE, PROBABILITY, Range
from simdag_cli.spec.networks import NetworkSpec
from simdag_cli.spec.source import Source

Edges = tuple[Any, Any, Any]  # sources and targets, counted from 0, and weights or None
EdgeMaker = Callable[[Frame, Edges | None], Edges]

_FIELDS = {
    "erdos_renyi": ("p", "mean_degree", "dynamic"),
    "watts_strogatz": ("k", "p", "dynamic"),
    "barabasi_albert": ("m", "dynamic"),
    "file": ("path", "directed", *OPTION_NAMES),
    "custom": ("function", "parents", "args", "directed", "dynamic"),
}
_NEEDED = {"watts_strogatz": ("k", "p"), "barabasi_albert": ("m",), "file": ("path",), "custom": ("function",)}
_COUNT = Range("a whole number of at least 1", 1, 2**31, whole=True)


@dataclass(frozen=True)
class PlannedNetwork:
    """`first` gives the edges at t = 0, and `update`, in a dynamic network, those of each step."""

    name: str
    spec: NetworkSpec
    first: EdgeMaker
    findings: NodeAnalysis
    update: EdgeMaker | None = None

    def draw(self, frame: Frame) -> None:
        """Keeps the network in the block's cache, where `net()` finds it."""
        from simdag_cli.numerics.graphs.neighbours import Network

        cache = frame.population.cache
        previous = cache.get(("edges", self.name))
        try:
            edges = self.update(frame, previous) if self.update and previous else self.first(frame, None)
            cache["network", self.name] = Network(frame.population.n, *edges, directed=self.spec.directed)
        except ValueError as error:
            raise frame.fault(0, f"network `{self.name}`: {error}", self.spec.place.location()) from None
        cache["edges", self.name] = edges


def edge_maker(spec: NetworkSpec, context: Context, source: Source) -> EdgeMaker:
    others = {name for fields in _FIELDS.values() for name in fields} - set(_FIELDS[spec.type])
    context.refuse(spec, tuple(sorted(others)), f"in a network of type {spec.type}")
    absent = [name for name in _NEEDED.get(spec.type, ()) if not spec.has(name)]
    for name in absent:
        context.error(f"`{name}` is missing", spec.place)
    if absent:
        return _no_edges
    if spec.type == "file":
        table = source.attachments.table(spec.path, spec)
        return _no_edges if table is None else _from_table(table, context)
    if spec.type == "custom":
        use = use_plugin(spec, "network", context.within("network"))
        return _from_plugin(use) if use else _no_edges
    return _random(spec, context)


def _no_edges(frame: Frame, previous: Edges | None) -> Edges:
    raise AssertionError("a network with a fault was drawn")


def _random(spec: NetworkSpec, context: Context) -> EdgeMaker:
    ranges = {"p": PROBABILITY, "mean_degree": NON_NEGATIVE, "k": _COUNT, "m": _COUNT}
    given: Any = {name: context.constant(getattr(spec, name), ranges[name]) for name in ranges if spec.has(name)}
    if spec.type == "erdos_renyi":
        context.one_of(spec, "p", "mean_degree")
    if (given.get("k") or 0) % 2:
        context.error("`k` must be even: half of the neighbours are on each side", spec.place_of("k"))
    stream = context.stream("network")

    def make(frame: Frame, previous: Edges | None) -> Edges:
        n = frame.population.n
        step_key = keyed.unit_keys(*frame.population.words, np.array([-1 - int(frame.time)]))

        def draw(counters: Any) -> Any:
            return keyed.uniforms(step_key, stream, counters)

        if spec.type == "watts_strogatz":
            return *random_graphs.watts_strogatz(n, int(given["k"]), given["p"], draw), None
        if spec.type == "barabasi_albert":
            return *random_graphs.barabasi_albert(n, int(given["m"]), draw), None
        if given.get("mean_degree", 0) > n - 1:
            raise ValueError(f"{n} people cannot have a mean degree of {given['mean_degree']:g}")
        return *random_graphs.erdos_renyi(n, given.get("p", given.get("mean_degree", 0) / max(n - 1, 1)), draw), None

    return make


def _from_table(table: Table, context: Context) -> EdgeMaker:
    columns = {name.lower(): name for name in table.columns}
    try:
        ends = end_columns(table)
    except SpecError as error:
        context.report(error)
        return _no_edges
    weights = table.columns[columns["weight"]] if "weight" in columns else None
    if weights is not None:
        valid = (weights.values >= 0) & (weights.values < np.inf) & (weights.kind != "label")
        if not valid.all():
            where = table.locate(int(np.argmin(valid)), columns["weight"])
            context.report(fault("a weight must be a finite number of at least 0", where))

    def make(frame: Frame, previous: Edges | None) -> Edges:
        n, people = frame.population.n, []
        for name in ends:
            column = table.columns[name]
            nobody = _names_nobody(column.values, n) | (column.kind in ("label", "boolean"))
            if nobody.any():
                row = int(np.argmax(nobody))
                message = f"an edge of `{context.name}` names nobody: `{name}` must be an `.id` from 1 to {n}"
                raise frame.fault(0, message, table.locate(row, name))
            people.append(column.values.astype(np.int64) - 1)
        return people[0], people[1], None if weights is None else weights.values.astype(np.float64)

    return make


def _from_plugin(use: PluginUse) -> EdgeMaker:
    def make(frame: Frame, previous: Edges | None) -> Edges:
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
            if (nobody := _names_nobody(ids, frame.population.n)).any():
                problem = f"returned an edge that names nobody: {level_text(ids[nobody][0])}"
                raise use.call.fault(frame, problem, hint=f"an `.id` is from 1 to {frame.population.n}")
        return parts[0].astype(np.int64) - 1, parts[1].astype(np.int64) - 1, parts[2] if len(parts) == 3 else None

    return make


def _names_nobody(ids: Any, n: int) -> Any:
    return ~((ids >= 1) & (ids <= n) & (ids % 1 == 0))
