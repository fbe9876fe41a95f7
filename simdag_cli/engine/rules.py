"""The states that interventions dictate in continuous time, where all that changes in an instant does so at once."""

from collections.abc import Callable, Sequence

import numpy as np

from simdag_cli.backends.numpy.moments import Moment, refuse_misses_from_now
from simdag_cli.compiler.order import sort
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.event_state import earliest
from simdag_cli.engine.forced_clock import ForcedClock
from simdag_cli.errors import RunFault
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Rows, Value, show, spread
from simdag_cli.numerics.lines import NEVER
from simdag_cli.samplers.events import ForcedState


class Rules:
    """The clocks of the nodes that rules set, each after those that it reads."""

    def __init__(self, nodes: Sequence[PlannedNode], cohort: Cohort) -> None:
        by_name, self._changes = {node.name: node for node in nodes}, cohort.plan.pace.nodes
        terms = {node.name: node.process_as(ForcedState).term for node in nodes}
        reads = {
            name: {read.node: term.span for read in by_name[name].reads if term and read.when == "current"}
            for name, term in terms.items()
        }
        order, circles = sort({name: {one: span for one, span in reads[name].items() if one != name} for name in reads})
        self.clocks = {name: ForcedClock(by_name[name], cohort) for name in order}
        self._feed_back = bool(circles) or any(name in reads[name] for name in reads)

    def apply(self, cohort: Cohort, before_change: Callable[[str, Rows], None]) -> Value:
        """Sets the states that hold from now on, and returns when the passing of time may next change one.

        `before_change` is told of a node, and for whom its state is about to change.
        """
        changed = {name: np.zeros(cohort.size, np.bool_) for name in self.clocks}
        while True:
            following, is_settled = NEVER, True
            for name, clock in self.clocks.items():
                moment = Moment(cohort)
                state = self._state(name, moment, cohort)
                following = earliest(following, moment.next_change)
                if (changing := np.flatnonzero(state != (clock.ends == NEVER))).size:
                    if (again := changed[name][changing]).any():
                        raise self._contradiction(name, cohort, changing[np.argmax(again)])
                    before_change(name, changing)
                    clock.set(cohort, state, cohort.time)
                    changed[name][changing], is_settled = True, False
                clock.fired = np.flatnonzero(changed[name] & state)
            if is_settled or not self._feed_back:
                return following

    def _state(self, name: str, moment: Moment, cohort: Cohort) -> Value:
        (rule,) = self._changes[name].parts
        value = spread(moment.value(rule), cohort.size)
        if (is_wrong := (value != 0) & (value != 1)).any():
            index = int(np.argmax(is_wrong))
            refuse_misses_from_now(rule.term, cohort, np.array([index]))
            message = f"the intervention sets `{name}` to {show(value[index], NUMBER)} for {cohort.whom(index)}"
            raise cohort.fault(index, f"{message}, but it must be TRUE or FALSE", rule.term.span.location())
        return value == 1

    def _contradiction(self, name: str, cohort: Cohort, position: int) -> RunFault:
        message = f"the rule for `{name}` undoes its own change for {cohort.whom(position)}"
        hint = f"a rule must still hold once it has set its node; `{name} | …` keeps an event going"
        return cohort.fault(position, message, self._changes[name].parts[0].term.span.location(), hint)
