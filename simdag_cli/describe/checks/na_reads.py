"""Finds td nodes that come out NA because they read a value which does not exist yet.

The compiler refuses an unguarded read of an unset variable. Left for here are the clocks of an event that has not
begun, and guards that miss their mark. Each is tried in a situation in which a few values are known.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import filterfalse

import numpy as np

from simdag_cli.backends.numpy.terms import lenient_evaluator
from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.describe.graph.model import Edge, components
from simdag_cli.describe.graph.readers import terms_in
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.values import NA, Value, is_false, is_na, is_true
from simdag_cli.nodes.equation import Equation

_BEFORE_ONSET = {"state": np.False_, "count": np.float64(0), "time": NA, "since": NA}
_AFTER_IMMUNITY = {"state": np.False_, "count": np.float64(1), "time": NA}


@dataclass
class _Situation(Frame):
    """A case in which a node may read an NA.

    `known` has the values that are certain, some of them NA. The time is None if it could be any.
    """

    known: Mapping[Read, Value]
    time: Value
    when_absent: str

    def read(self, read: Read) -> Value:
        return self.known[read]

    def value(self, term: Term) -> Value:
        """None unless the situation settles it."""
        unknowable = Trait.COUPLES | Trait.PERSONAL | (Trait.TIME if self.time is None else Trait.NONE)
        if not term.traits & unknowable and all(read in self.known for read in term.reads):
            with np.errstate(all="ignore"):
                return np.asarray(lenient_evaluator(term)(self))[()]
        if term.op in ("and", "or"):
            decides = is_false if term.op == "and" else is_true
            if any(value is not None and decides(value) for value in map(self.value, term.args)):
                return np.bool_(term.op == "or")
        return None

    def may_guard(self, condition: Term) -> bool:
        """Whether an unsettled condition might be what keeps the absent value out."""
        nodes = {read.node for read in self.known}
        tests_time = Trait.TIME in condition.traits and self.time is None
        return tests_time or any(read.node in nodes or read.when != "baseline" for read in condition.reads)

    def culprits(self, term: Term) -> list[Term]:
        """The absent reads whose NA reaches the term's value."""
        value, op, args = self.value(term), term.op, term.args
        if term.reads.isdisjoint(self.known) or (value is not None and not is_na(value)):
            return []
        if op == "read":
            return [term]
        if op in ("is.na", "%in%", "plugin", "history") or term.skips_na:
            return []
        if op == "coalesce":
            return self.culprits(args[-1]) if all(map(self.culprits, args)) else []
        if op == "ifelse" and (found := self.culprits(args[0])):
            return self.culprits(args[3]) if len(args) == 4 else found
        if op in ("ifelse", "case_when"):
            return self._of_cases(args[:3] if op == "ifelse" else args)
        if op in ("and", "or") and any(self.may_guard(one) for one in args if one.reads.isdisjoint(self.known)):
            return []
        return [culprit for argument in args for culprit in self.culprits(argument)]

    def _of_cases(self, args: Sequence[Term]) -> list[Term]:
        found: list[Term] = []
        for condition, result in zip(args[::2], args[1::2], strict=False):
            holds = self.value(condition)
            if holds is None and self.may_guard(condition):
                return found
            if holds is None or is_true(holds):
                found += self.culprits(result)
            if holds is not None and is_true(holds):
                return found
        return found + (self.culprits(args[-1]) if len(args) % 2 else [])

    def applies(self, equation: Equation) -> bool:
        for condition in equation.conditions:
            holds = self.value(condition) if isinstance(condition, Term) else np.False_
            if self.may_guard(condition) if holds is None and isinstance(condition, Term) else not is_true(holds):
                return False
        return True


def absent_values(plan: Plan) -> Iterator[Diagnostic]:
    recurring = {node.name for node in plan.td_nodes if _can_recur(node)}
    for node in filterfalse(_may_handle_na, plan.td_nodes):
        reported: set[str] = set()
        for situation in _situations(node, plan, recurring):
            equations = filter(situation.applies, node.findings.equations)
            for term in (term for equation in equations for term in terms_in(equation.right)):
                for culprit in situation.culprits(term):
                    if culprit.read.variable not in reported:
                        reported.add(culprit.read.variable)
                        yield _warning(node, culprit, situation)
    yield from _events_read_too_soon(plan)


def _may_handle_na(node: PlannedNode) -> bool:
    """Whether a node may read an NA on purpose.

    A plugin's function may well expect NA, and a mixture that reads its value so far may replace
    it.
    """
    return node.spec.type == "custom" or any(read.when == "own" for term in node.findings.terms for read in term.reads)


def _events_read_too_soon(plan: Plan) -> Iterator[Diagnostic]:
    """Reading an event node further down delays its effect by a step. Only feedback makes that necessary."""
    early: dict[tuple[str, str], Term] = {}
    for node in plan.td_nodes:
        for term in (part for whole in node.findings.terms for part in whole.walk() if part.op == "read"):
            read = term.read
            if read.when == "previous" and read.role != "value" and read.node != node.name:
                early.setdefault((node.name, read.node), term)
    # An intervention may have cut the feedback that the order was chosen for.
    if not early or plan.continuous or any(node.intervened for node in plan.td_nodes):
        return
    edges = [Edge(read.node, node.name) for node in plan.td_nodes for read in node.reads if read.when != "baseline"]
    cycle = components([node.name for node in plan.td_nodes], edges, "strong")
    for (reader, event), term in early.items():
        if cycle[reader] != cycle[event] and plan.starts[f"{event}_event"].source is None:
            message = f"`{term.span.text}` does not exist yet when `{reader}` is updated, so it reads the step before"
            hint = f"move `{event}` above `{reader}`; if the delay is meant, add a baseline node `{event}` for t = 0"
            yield Diagnostic(message, term.span.location(), hint, "warning")


def _situations(node: PlannedNode, plan: Plan, recurring: set[str]) -> Iterator[_Situation]:
    unset = [read for read in node.reads if read.unset]
    for step in sorted({1, *(read.lag for read in unset if read.lag)}) if unset else ():
        absent = {read: NA for read in unset if step <= max(read.lag, 1)}
        yield _Situation(absent, np.float64(step), f"at step {step}")
    for event in sorted({read.node for read in node.reads if read.role in ("time", "since")}):
        reads = [read for read in node.reads if read.node == event and read.when != "baseline"]
        known = {read: _BEFORE_ONSET[read.role] for read in reads}
        yield _Situation(known, None if plan.continuous else np.float64(1), f"until the first onset of `{event}`")
        yield _Situation(known, None, f"until the first onset of `{event}`")
        if event in recurring:
            known = {read: _AFTER_IMMUNITY[read.role] for read in reads if read.role in _AFTER_IMMUNITY}
            yield _Situation(known, None, f"whenever `{event}` can begin again")


def _can_recur(node: PlannedNode) -> bool:
    timing = getattr(node.process, "timing", None)
    return timing is None or timing.immunity.term.constant != np.inf


def _warning(node: PlannedNode, term: Term, situation: _Situation) -> Diagnostic:
    outcome = "which stops the run" if node.spec.is_event else f"and then so is `{node.name}`"
    if term.read.unset:
        message = f"`{term.span.text}` does not exist yet {situation.when_absent}: it is NA, {outcome}"
        hint = f"add a baseline node `{term.read.variable}`, or guard that step too"
    else:
        message = f"`{term.span.text}` is NA {situation.when_absent}, {outcome}"
        hint = f"say what holds then, as in `coalesce({term.span.text}, 0)`"
    return Diagnostic(message, term.span.location(), hint, "warning")
