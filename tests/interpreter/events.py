"""One person's state in one event node, and its update at a step."""

import math

from interpreter import laws
from interpreter.expressions import value_of
from interpreter.predictors import mean_of
from interpreter.scope import uniform
from interpreter.values import RunMustStop

EVENT_TYPES = ("time_to_event", "competing_events", "next_time")
SUFFIXES = ("", "_event", "_time", "_event_count", "_time_since_last")


class Event:
    """`state` is 0 or the kind of event. It ends at `ends`, and the next may begin from `free`.

    `budget` is the hazard that is left to spend before the next onset. `draws` counts the onsets so far, with those
    that a rule has refused, and `purpose` is that of the noise.
    """

    def __init__(self, name, key, state, purpose=()):
        self.name, self.key, self.state, self.purpose = name, key, state, purpose
        self.onsets, self.draws = [], 0
        self.ends = self.free = -math.inf
        self.at_risk = True
        self.has_time = False
        self.natural_kind = 0  # of the event that the durations keep under way, whatever a rule says
        self.budget = self._new_budget()

    def _uniform(self, purpose):
        return uniform(self.key, self.name, *self.purpose, purpose, counter=self.draws)

    def _new_budget(self):
        return -math.log(self._uniform("budget"))

    def variable(self, name, t):
        suffix = name.removeprefix(self.name)
        if suffix == "_event_count":
            return len(self.onsets)
        if suffix == "_time":
            return self.onsets[-1] if self.has_time else None
        if suffix == "_time_since_last":
            return t - self.onsets[-1] if self.onsets else None
        return self.state

    def variables(self, t):
        return {self.name + suffix: self.variable(self.name + suffix, t) for suffix in SUFFIXES}

    def begin(self, node, scope, kind=1):
        self.onsets.append(scope.t)
        self.has_time, self.draws = True, self.draws + 1
        self.run_from(node, scope, kind)

    def begin_by_chance(self, node, scope, kind=1):
        self.begin(node, scope, kind)
        self.budget = self._new_budget()

    def run_from(self, node, scope, kind=1):
        """Puts an event under way at the scope's time, for the node's durations."""
        written = node.get("event_duration", math.inf if node["type"] == "next_time" else 1)
        durations = [value_of(one, scope) for one in (written if isinstance(written, list) else [written])]
        self.state = self.natural_kind = kind
        self.ends = scope.t + durations[kind - 1 if len(durations) > 1 else 0]
        self.free = scope.t + value_of(node.get("immunity_duration", max(durations)), scope)

    def expire(self, t):
        """Ends the event, and the immunity, if their time is up."""
        self.at_risk = t >= self.free
        self.state = self.state if t < self.ends else 0
        self.has_time = self.has_time and not self.at_risk

    def force(self, state, t):
        """Sets the state from outside. A change to an event, or to another kind, is an onset."""
        if state is None:
            raise RunMustStop("an event's state is set to NA")
        begins = bool(state) and state != self.state
        self.onsets += [t] * begins
        self.has_time = begins or (self.has_time and bool(state))
        self.at_risk = begins or not state
        self.state = int(state)

    def trial(self, node, scope):
        """One step of a `time_to_event` or `competing_events` node."""
        self.expire(scope.t)
        if not self.at_risk:
            scope.note_memory(self.onsets[-1] if self.onsets else 0)
            return
        if "event_probs" in node or "prob" in node:
            chances = [value_of(chance, scope) for chance in node.get("event_probs") or [node["prob"]]]
        else:
            chances = [mean_of(node, scope, "logit")]
        if None in chances or min(chances) < -1e-12 or sum(chances) > 1 + 1e-12:
            raise RunMustStop(f"chances of {chances}")
        if "u" in node:
            if value_of(node["u"], scope) < chances[0]:
                self.begin(node, scope)
            return
        self.budget -= -math.log1p(-sum(chances)) if sum(chances) < 1 else math.inf
        if self.budget <= 0:
            self.begin_by_chance(node, scope, 1 + laws.category(chances, self._uniform("kind")))

    def modify(self, node, scope, rule):
        """One step under a rule, which is a function of the state that the node's own trial proposes."""
        # A starting state that is not `prevalent` is only there to be read.
        before, free, count = self.state if self.natural_kind else 0, self.free, len(self.onsets)
        self.state = self.natural_kind
        self.trial(node, scope)
        if (state := rule(self.state)) is None:
            raise RunMustStop("an event's state is set to NA")
        if len(self.onsets) > count and state != self.state:
            self.onsets.pop()
            self.ends, self.free, self.has_time = scope.t, free, False
        if state and state != before and len(self.onsets) == count:
            self.begin(node, scope, int(state))
        self.ends, self.state = self.ends if state else min(self.ends, scope.t), int(state)
