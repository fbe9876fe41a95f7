"""Skipping, one node at a time. With all nodes together, each change is a stop for all, which costs nodes × changes.

Here a node is skipped through the whole follow-up beside the logs of the few nodes that it reads. Where there is
feedback, it is run again for the people for whom one of those logs has changed. A step depends only on what came before
it, so this settles, and on the one history that stepping gives.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby
from operator import attrgetter

import numpy as np

from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.engine.baseline import Baseline
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.history import History, Request
from simdag_cli.engine.onsets import OnsetRecorder, Onsets, ReplayClock, TooManyOnsets
from simdag_cli.engine.recorder import TooManySpells
from simdag_cli.engine.skipping import skip_through
from simdag_cli.engine.stepping import start_clock
from simdag_cli.errors import SpecError
from simdag_cli.expr.frame import Read
from simdag_cli.expr.values import Rows, Value
from simdag_cli.samplers.events import Trials

_MOST_ENTRIES = 5_000_000
# A run has a fixed cost, which is about that of this many people.
_PEOPLE_PER_RUN = 3_000
# How much of the cost of running the nodes together may be spent before giving up.
_SHARE_TO_TRY = 0.5


def pays(plan: Plan, request: Request) -> bool:
    """A node costs its stops times its clocks, and both grow with the nodes involved."""
    nodes = plan.td_nodes
    return fits(plan, request) and 4 * sum(len(_involved(node)) ** 2 for node in nodes) < len(nodes) ** 2


def fits(plan: Plan, request: Request) -> bool:
    """Of a plan that skips. Everyone must be followed to the end, and be wanted only at given steps."""
    if plan.continuous or plan.remove_if or request.until_first or request.edges:
        return False
    if any(node.prevalent for node in plan.td_nodes):  # a log begins with nobody in an event
        return False
    return bool(request.last_only or request.times) and all(isinstance(one.process, Trials) for one in plan.td_nodes)


def relay(plan: Plan, request: Request, baseline: Baseline, most_spells: float) -> History | None:
    """None if the nodes must run together after all."""
    steps = np.array(sorted({*(request.times or ()), request.max_t}), np.float64)
    if len(steps) * baseline.size > most_spells:
        raise TooManySpells
    cohort = Cohort(plan, baseline)
    try:
        logs = _Relay(cohort, request).settle()
    except (SpecError, _TooMuchWork, TooManyOnsets):
        # A fault may come from a state that a later run would have corrected.
        return None
    cohort.restart()
    start, end = np.tile(steps, cohort.size), np.full(cohort.size, steps[-1])
    nodes, values = {node.name: node for node in plan.td_nodes}, dict[Read, Value]()
    for name, reads in groupby(request.reads, attrgetter("node")):
        clock = ReplayClock(nodes[name], cohort, logs[name])
        clock.show(logs[name].entries_at(steps))
        values |= {read: clock.value(read.role, None, None, start) for read in reads}
    return History(baseline.population, baseline.values, np.arange(cohort.size + 1) * len(steps), start, end, values)


class _TooMuchWork(Exception):
    """Tight feedback settles slowly."""


def _involved(node: PlannedNode) -> set[str]:
    return {node.name} | {read.node for read in node.reads if read.when != "baseline"}


class _Relay:
    def __init__(self, cohort: Cohort, request: Request) -> None:
        self._cohort, self._request, self._size = cohort, Request(request.max_t), cohort.size
        self._nodes = {node.name: node for node in cohort.plan.td_nodes}
        places = {name: place for place, name in enumerate(self._nodes)}
        self._involved = {name: sorted(_involved(node), key=places.__getitem__) for name, node in self._nodes.items()}
        self._logs = dict.fromkeys(self._nodes, Onsets.none(np.arange(cohort.size)))
        self._room = _MOST_ENTRIES - len(self._nodes) * cohort.size

    def settle(self) -> dict[str, Onsets]:
        readers = defaultdict[str, list[str]](list)
        for name, involved in self._involved.items():
            for other in set(involved) - {name}:
                readers[other].append(name)
        allowance = _SHARE_TO_TRY * len(self._nodes) ** 2 * (self._size + _PEOPLE_PER_RUN)
        order = _parents_first(self._involved)
        stale = dict.fromkeys(order, np.ones(self._size, np.bool_))
        while stale:
            for name in filter(stale.__contains__, order):
                people = stale.pop(name).nonzero()[0]
                allowance -= len(self._involved[name]) ** 2 * (len(people) + _PEOPLE_PER_RUN)
                if allowance < 0:
                    raise _TooMuchWork
                before, self._logs[name] = self._logs[name], self._run(name, people)
                self._room -= len(self._logs[name].person) - len(before.person)
                if readers[name] and (changed := self._logs[name].differing(before)).any():
                    stale |= {reader: changed | stale.get(reader, False) for reader in readers[name]}
        return self._logs

    def _run(self, name: str, people: Rows) -> Onsets:
        """The node's log, with these people's onsets drawn anew."""
        cohort, node, log = self._cohort, self._nodes[name], self._logs[name]
        cohort.restart()
        for other in self._involved[name]:
            cohort.clocks[other] = (
                start_clock(node, cohort, self._request)
                if other == name
                else ReplayClock(self._nodes[other], cohort, self._logs[other])
            )
        recorder = OnsetRecorder(cohort.clocks[name], self._room)
        if len(people) < self._size:
            cohort.keep(people)
        skip_through(cohort, self._request, recorder, [node])
        if len(log.person) > self._size:
            is_redrawn = np.zeros(self._size, np.bool_)
            is_redrawn[people] = True
            log = log.take((np.isnan(log.onset) | ~is_redrawn.take(log.person)).nonzero()[0])
        return Onsets.joined([log, *recorder.parts])


def _parents_first(parents: Mapping[str, list[str]]) -> list[str]:
    """Depth first, so that only an edge that closes a cycle points backwards."""
    order, seen = [], set[str]()
    path = [("", iter(parents))]
    while path:
        name = next((one for one in path[-1][1] if one not in seen), None)
        if name is None:
            order.append(path.pop()[0])
        else:
            seen.add(name)
            path.append((name, iter(parents[name])))
    return order[:-1]
