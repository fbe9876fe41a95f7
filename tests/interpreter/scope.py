"""Who is reading, for whom and when; and so what a name means and which uniform is drawn."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from simdag_cli.numerics import keyed


class Dependence(NamedTuple):
    """That `reader`, a node at a step, has used `source`. Baseline nodes stand at step 0.

    `how` is "value" for a node's value at a step, "memory" for a step whose onset lives on in a clock, "course"
    for an event in continuous time, and "shared" for a source that is no node, such as a random effect.
    """

    source: tuple
    reader: tuple
    how: str = "value"


def uniform(key, *purpose, counter=0):
    return float(keyed.uniforms(key, keyed.digest(*purpose)[0], counter)[0])


def key_of(first, second, number):
    return keyed.unit_keys(first, second, np.array([number], np.uint64 if number >= 0 else np.int64))


@dataclass
class Scope:
    """`node` is being worked out for `person`, at time `t` of the replicate `world`.

    `purpose` tells apart the noises of nodes within a node. `own` holds names that the node itself supplies.
    `pieces` collects the outcome of every comparison and rounding, which shows where an expression jumps.
    Numbers within `slack` of each other are equal.
    """

    world: Any
    person: Any
    node: str
    t: float = 0
    at_baseline: bool = False
    purpose: tuple = ()
    own: dict = field(default_factory=dict)
    slack: float = 0
    pieces: list = field(default_factory=list)
    reader: str | None = None
    leaves_correlation: bool = False
    group_key: Any = None
    at_visit: bool = False
    given_uniform: float | None = None

    def but(self, **changes):
        return replace(self, **changes)

    def within(self, *purpose):
        return self.but(purpose=self.purpose + purpose, given_uniform=None)

    def read(self, name):
        world, person = self.world, self.person
        if name in self.own:
            return self.own[name]
        if name in ("t", "sim_time"):
            return self.t
        if name == ".id":
            self.note_shared(".id")
            return person.id
        if name == ".j":
            return (world.nodes | world.td_nodes)[self.node][".j"]
        if name in world.params:
            return world.params[name]
        if name in world.td_owners and not self.at_baseline:
            node = world.td_owners[name]
            if world.continuous and node not in person.events:
                if not self.at_visit or self.t == 1:
                    self._depends((node, min(person.visited.get(node, 0), 1)), "value")
                return person.now[name]
            if world.continuous:
                self._depends((node, 1), "course")
                return person.events[node].variable(name, self.t - self.at_visit)
            self.note(name, world.updated[node])
            return person.now[name]
        if name in world.baseline_owners:
            self.note(name, 0, world.baseline_owners[name])
            return world.baseline_value(person, name)
        variable, level = world.dummies[name]
        value = self.read(variable)
        return None if value is None else value == level

    def note(self, variable, step, node=None):
        """Records that a variable was read as it stood at a step. An event's clocks also tell of its onsets."""
        node = node or self.world.td_owners[variable]
        self._depends((node, step), "value")
        if node in self.person.events and variable not in (node, f"{node}_event") and step:
            onsets = [onset for onset in self.person.events[node].onsets if onset <= step]
            for onset in onsets if variable.endswith("_count") else onsets[-1:]:
                self._depends((node, onset), "value")

    def note_memory(self, step):
        self._depends((self.node, step), "memory")

    def note_shared(self, *source):
        self._depends(source, "shared")

    def _depends(self, source, how):
        step = 0 if self.at_baseline else 1 if self.world.continuous else self.t
        self.world.dependences.add(Dependence(source, (self.reader or self.node, step), how))

    def uniform(self, *purpose):
        """The uniform to draw from: the node's `u` if it has one, and else its own, which `noise()` may read."""
        if not purpose and self.given_uniform is not None:
            return self.given_uniform
        nodes = self.world.nodes if self.at_baseline else self.world.td_nodes
        holder = nodes.get(f"noise({self.node})")
        if holder and "u" not in holder["of"] and not self.purpose + purpose:
            is_member = self.world.correlated_noise(self.but(leaves_correlation=True)) is not None
            if not (is_member and self.leaves_correlation):
                return self.read(holder["name"])
        return self.own_uniform(*purpose)

    def own_uniform(self, *purpose):
        """This person's noise for this node and step. With no purpose it is the main one, which may be correlated."""
        purpose = self.purpose + purpose
        if not purpose and (joined := self.world.correlated_noise(self)) is not None:
            return joined
        key = self.person.key if self.group_key is None else self.group_key
        return uniform(key, self.node, *purpose, counter=int(self.t))
