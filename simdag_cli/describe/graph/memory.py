"""The arrows that show only when time is unrolled: how the past lives on in events, clocks and removal.

The vertex of an event node at a step stands for its state, which does not tell when the event began.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from simdag_cli.describe.graph.model import Edge, descendants
from simdag_cli.describe.graph.readers import Reader, Readers, lag_of
from simdag_cli.expr.ops import Lookback
from simdag_cli.samplers.events import ForcedState, Intensity, Timing, Trials


def _timing(reader: Reader) -> Timing | None:
    """None unless it is an event node whose durations apply, which they do not under a plain rule."""
    process = reader.node.process if reader.node else None
    if isinstance(process, ForcedState) and process.natural:
        return process.natural.trials.timing
    return process.timing if isinstance(process, Trials | Intensity) else None


def _is_modified(reader: Reader) -> bool:
    """Whether it is an event node under a rule that reads its natural value."""
    return bool(reader.node and isinstance(reader.node.process, ForcedState) and reader.node.process.natural)


def _never_ends(timing: Timing) -> bool:
    return all(duration.term.constant == math.inf for duration in timing.durations)


def _steps_remembered(timing: Timing) -> float:
    """How many of its past states say whether an event is under way or can begin."""
    if _never_ends(timing):
        return 1
    immunity, durations = timing.immunity.term.constant, [duration.term.constant for duration in timing.durations]
    if immunity is None or any(duration is None for duration in durations):
        return math.inf
    # Where one event can follow another without a break, only the start of the whole run tells them apart.
    return float(immunity) - 1 if immunity == 1 or max(durations) < immunity else math.inf


def memory_edges(readers: Readers, shown: Sequence[Reader]) -> Iterator[Edge]:
    """Arrows from an event's own past, from the past behind a clock or a plugin's lags, and from removal."""
    for removal in readers.removal:
        yield from _of_the_visit_before(removal)
    for reader in (reader for reader in shown if reader.time_dependent):
        if timing := _timing(reader):
            steps = 1 if readers.plan.continuous else _steps_remembered(timing)
            steps = math.inf if steps and _is_modified(reader) else steps
            yield from [reader.edge_from(reader.vertex, 1, earlier=steps - 1)] if steps else []
        for removal in readers.removal:
            yield reader.edge_from(removal.vertex, 1)
        for variable, depth in reader.findings.history.items():
            yield reader.edge_from(readers.plan.td_variables[variable].node, 1, earlier=depth - 1)
        for part in (part for part in reader.parts() if isinstance(part.detail, Lookback)):
            earlier = (part.detail_as(Lookback).window or math.inf) - 1
            for read in sorted((read for read in part.reads if read.lag), key=lambda read: (read.node, read.lag)):
                yield reader.edge_from(read.node, read.lag, earlier=earlier)
        if not readers.plan.continuous:
            yield from _behind_clocks(readers, reader)


def _of_the_visit_before(removal: Reader) -> Iterator[Edge]:
    """At the instant of a visit, follow-up can end by the values that held until then."""
    yield from (removal.edge_from(read.node, 1) for read, _, _ in removal.readings if read.of_a_visit)


def _behind_clocks(readers: Readers, reader: Reader) -> Iterator[Edge]:
    """A count or a clock follows from all of an event's past states, and from its durations."""
    for read, kind, _ in reader.readings:
        if read.role in ("value", "state") or read.when == "baseline":
            continue
        yield reader.edge_from(read.node, lag_of(read), kind, earlier=math.inf)
        for timing in filter(None, map(_timing, readers.sources_of(read))):
            reads = {one for length in (*timing.durations, timing.immunity) for one in length.term.reads}
            yield from (reader.edge_from(name, 0, kind) for name in sorted(map(readers.vertex_read, reads)))


def courses(readers: Readers, shown: Sequence[Reader], edges: Sequence[Edge]) -> dict[str, list[Edge]]:
    """A hidden vertex, with its arrows, for each event whose states at the slices do not tell all that it did."""
    if readers.plan.continuous:
        return _between_slices(readers, shown, edges)
    found = {}
    # While a rule holds an event on, its states do not show the onsets that come naturally.
    for event in filter(_is_modified, shown):
        course = readers.new_vertex(f"course({event.vertex})")
        found[course] = [one.edge_from(course) for one in shown if one is event or _reads_clock(one, event.vertex)]
    return found


def _reads_clock(reader: Reader, event: str) -> bool:
    return any(read.node == event and read.role not in ("value", "state") for read, _, _ in reader.readings)


def _between_slices(readers: Readers, shown: Sequence[Reader], edges: Sequence[Edge]) -> dict[str, list[Edge]]:
    """The courses of events in continuous time.

    Each reaches all that descends from the event. An event that never ends and that nothing reads needs none.
    """
    varying = {reader.vertex: reader for reader in shown if reader.time_dependent}
    among = [edge for edge in edges if edge.source in varying and edge.target in varying and not edge.initial]
    read = {one.read.node for reader in varying.values() for one in reader.readings if one.read.when != "baseline"}
    found = {}
    for name, reader in varying.items():
        timing = _timing(reader)
        is_visit = reader.node is not None and not reader.node.spec.is_event
        if not is_visit and (name in read or (timing and not _never_ends(timing))):
            course = readers.new_vertex(f"course({name})")
            fixed = [edge for edge in edges if edge.target == name and edge.source not in varying and edge.directed]
            found[course] = [replace(edge, target=course) for edge in fixed if not edge.initial]
            found[course] += [Edge(name, course), *(Edge(course, child) for child in descendants(name, among))]
    return found
