"""Causes that several variables share and that are no node: random effects, `.id`, the data, and other people.

Each becomes a hidden vertex. Without them, the graph would call variables independent that are not.
"""

import math
from collections.abc import Iterator, Sequence

from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.describe.graph.model import Edge
from simdag_cli.describe.graph.readers import Reader, Readers
from simdag_cli.expr.ops import Neighbourhood, RandomEffect
from simdag_cli.expr.term import Trait


class CommonCauses:
    """The hidden causes that variables share.

    `names` are the hidden vertices, and `edges` lead out of them, for the `shown` readers of a
    plan.
    """

    def __init__(self, readers: Readers, shown: Sequence[Reader]) -> None:
        self.readers, self.shown = readers, shown
        self.names: list[str] = []
        self.edges: list[Edge] = []
        self._across = [reader for reader in shown if _looks_at_others(reader)]
        self._behind = {reader: self._behind_others(reader) for reader in self._across}
        self._add_random_effects()
        self._add_person_and_data()
        self._add_levels()
        sharing = [one for behind in self._behind.values() for one in behind if _is_shared_between_people(one)]
        self._add("other people", [*self._across, *sharing])

    def echoes(self) -> Iterator[Edge]:
        """Arrows for a person's value that others read, and that comes back when the person reads them."""
        order = {reader.vertex: index for index, reader in enumerate(self.shown) if reader.time_dependent}
        for reader, behind in self._behind.items():
            for read, _, of_others in (reading for one in behind for reading in one.readings):
                source = self.readers.vertex_read(read)
                if of_others and read.when == "baseline" and not (reader.time_dependent and source in order):
                    yield reader.edge_from(source)
                elif of_others:
                    lag = int(order[source] >= order[reader.vertex])
                    yield reader.edge_from(source, lag, earlier=math.inf)

    def _add(self, name: str, children: Sequence[Reader], columns: Sequence[str] = ()) -> None:
        if not children and not columns:
            return
        vertex, started = self.readers.new_vertex(name), self.readers.started
        self.names.append(vertex)
        self.edges += [child.edge_from(vertex) for child in children]
        self.edges += [Edge(vertex, self.readers.baseline_vertex(one), initial=one in started) for one in columns]

    def _add_random_effects(self) -> None:
        """A td node has one effect at all steps, which the node that starts it may share."""
        for reader in self.shown:
            if reader.time_dependent and (streams := _effect_streams(reader)):
                starts = [one for one in self.shown if one.initial and one.vertex == reader.vertex]
                self._add(
                    f"effects({reader.vertex})", [reader, *(one for one in starts if streams & _effect_streams(one))]
                )

    def _add_person_and_data(self) -> None:
        plan = self.readers.plan
        replaced = {node.name for node in plan.nodes if not _reads_natural(node)}
        columns = [variable.node for variable in plan.data_variables if variable.node not in replaced]
        self._add("data", [], columns)
        if numbered := [reader for reader in self.shown if _reads_id(reader)]:
            # A place in a network, and a row of the data, go with the number too.
            in_network = [
                one for one in self._across if any(isinstance(part.detail, Neighbourhood) for part in one.parts())
            ]
            data = plan.source.spec.data
            self._add(".id", numbered + in_network, columns if data and not data.resample else ())

    def _add_levels(self) -> None:
        """A large unit has more rows, which ties together all that sizes read, the units' numbers and `.id`."""
        levels = self.readers.plan.levels
        names = {name for level in levels for name in (level.above, *(node.name for node in level.nodes))}
        tied = [one for one in self.shown if one.node and one.node.name in names and not one.time_dependent]
        self._add("unit sizes", [*tied, *(one for one in self.shown if levels and _reads_id(one))])

    def _behind_others(self, reader: Reader) -> list[Reader]:
        """All that has shaped the values which a reader takes from other people, or who is left among them."""
        sources_of = self.readers.sources_of
        waiting = [source for read, _, of_others in reader.readings if of_others for source in sources_of(read)]
        waiting += [one for one in self.readers.removal if reader.time_dependent and one in self.shown]
        found: dict[Reader, None] = {}
        while waiting:
            if (one := waiting.pop()) not in found:
                found[one] = None
                waiting += [source for reading in one.readings for source in sources_of(reading.read)]
        return list(found)


def _reads_natural(node: PlannedNode) -> bool:
    return any(read.natural_of for term in node.findings.terms for read in term.reads)


def _looks_at_others(reader: Reader) -> bool:
    return bool(reader.findings.coupling) or any(Trait.COUPLES in term.traits for term in reader.findings.terms)


def _is_shared_between_people(reader: Reader) -> bool:
    """Whether one person's value says something of another's, beyond what both of them read."""
    of_groups = any(all(group.op != "id" for group in effect.args) for effect in reader.random_effects())
    return of_groups or reader.findings.group is not None or _looks_at_others(reader)


def _effect_streams(reader: Reader) -> set[int]:
    return {stream for effect in reader.random_effects() for stream in effect.detail_as(RandomEffect).streams}


def _reads_id(reader: Reader) -> bool:
    """Whether a reader depends on the value of `.id`.

    As the group of a random effect, the number itself has no bearing.
    """
    groups = [group for effect in reader.random_effects() for group in effect.args]
    return any(part.op == "id" and not any(part is group for group in groups) for part in reader.parts())
