"""One replicate of a spec: its people, their baseline values, and what each name refers to."""

import csv
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from interpreter.events import EVENT_TYPES, SUFFIXES
from interpreter.expressions import value_of
from interpreter.functions import NORMAL
from interpreter.groups import for_group, level_numbers
from interpreter.interventions import noise_purpose, reads_natural
from interpreter.node_types import bernoulli, draw
from interpreter.noise import with_noise_nodes
from interpreter.scope import Scope, key_of, uniform
from interpreter.survival import has_two_columns
from interpreter.tables import read_rows
from simdag_cli.numerics import keyed


class Link(NamedTuple):
    source: int
    target: int
    weight: float = 1


@dataclass
class Person:
    """`now` holds the td variables as they stand, and `steps` holds them as they stood after each step, from 0.

    In continuous time `steps` has an entry for each instant at which anything may have changed.
    `blanks` are the pairs of a node and a step that `missing` hides.
    """

    id: int
    key: Any
    baseline: dict = field(default_factory=dict)
    events: dict = field(default_factory=dict)
    now: dict = field(default_factory=dict)
    steps: list = field(default_factory=list)
    blanks: set = field(default_factory=set)
    followed: bool = True
    visited: dict = field(default_factory=dict)


def variables_of(node):
    name = node["name"]
    if node["type"] in EVENT_TYPES:
        return [name + suffix for suffix in SUFFIXES]
    if node["type"] == "multinomial" and node.get("return_prob"):
        return [f"{name}_{label}" for label in node.get("labels", range(len(node["formulas"])))]
    return [f"{name}_time", f"{name}_status"] if has_two_columns(node) else [name]


def _by_variable(node, value):
    if value is None:
        return dict.fromkeys(variables_of(node))
    return dict(zip(variables_of(node), value if isinstance(value, tuple) else [value], strict=True))


def _in_group(node, per, scope):
    scope = for_group(per, scope)
    return None if scope is None else draw(node, scope)


def _each_copy(nodes):
    each = {}
    for node in nodes:
        for name in node["name"] if isinstance(node["name"], list) else [node["name"]]:
            for number in range(1, node["copies"] + 1) if "copies" in node else [""]:
                each[f"{name}{number}"] = node | {"name": f"{name}{number}", "copy_of": name, ".j": number}
    return each


def _read_table(path):
    with Path(path).open() as file:
        return [{name: value_of(cell, None) for name, cell in row.items()} for row in csv.DictReader(file)]


class World:
    """`settings` are those of an intervention. `random_edges` gives a random network's edges, by its name and step.

    `updated` says at which step each td node was last worked out, and `dependences` collects who has read what.
    """

    def __init__(self, spec, seed, replicate=1, settings=None, random_edges=None, *, for_subgroup=False):
        self.spec, self.settings, self.random_edges = spec, settings or {}, random_edges
        self.purposes = {name: noise_purpose(one, for_subgroup=for_subgroup) for name, one in self.settings.items()}
        self.nodes, self.td_nodes = _each_copy(spec.get("nodes", ())), _each_copy(spec.get("td_nodes", ()))
        self.nodes, self.td_nodes = (with_noise_nodes(one, spec, settings) for one in (self.nodes, self.td_nodes))
        self.continuous = any(node["type"] == "next_time" for node in self.td_nodes.values())
        self.td_owners = {one: name for name, node in self.td_nodes.items() for one in variables_of(node)}
        self.baseline_owners = {one: name for name, node in self.nodes.items() for one in variables_of(node)}
        self.dummies = {
            f"{name}{level}": (name, level)
            for name, node in (*self.nodes.items(), *self.td_nodes.items())
            for level in node.get("labels", ())
        }
        self.updated, self.dependences = defaultdict(int), set()
        self.tables = {name: read_rows(table) for name, table in spec.get("tables", {}).items()}
        self.params = {}
        for name, written in spec.get("params", {}).items():
            scope = Scope(self, None, name)
            is_list = isinstance(written, list)
            self.params[name] = [value_of(item, scope) for item in written] if is_list else value_of(written, scope)
        self.words = keyed.digest(seed, "", replicate)
        self.people = [Person(number, key_of(*self.words, number)) for number in range(1, spec["run"]["n"] + 1)]
        self.data_columns = self._hand_out_data() if "data" in spec else []
        if "levels" in spec:
            self._nest_people()

    def _nest_people(self):
        self.data_columns = [level["name"] for level in self.spec["levels"][:-1]]
        self.baseline_owners |= {name: name for name in self.data_columns}
        numbers = level_numbers(self, lambda unit: Person(0, None, dict(unit)))
        self.people = [Person(number, key_of(*self.words, number), own) for number, own in enumerate(numbers, 1)]
        # The people are no column, so the graph has no place for what their number has read.
        self.dependences = {one for one in self.dependences if one.reader[0] != self.spec["levels"][-1]["name"]}

    def _hand_out_data(self):
        rows = _read_table(self.spec["data"]["path"])
        for person in self.people:
            resampled = int(uniform(person.key, ".data", "row") * len(rows))
            person.baseline |= rows[resampled if self.spec["data"].get("resample") else person.id - 1]
        self.baseline_owners |= {name: name for name in rows[0]}
        for name in rows[0]:
            if name in self.settings and name not in self.td_nodes:
                self.nodes = {name: {"name": name, "type": "column"}} | self.nodes
                for person in self.people:
                    person.baseline["column", name] = person.baseline.pop(name)
            else:
                Scope(self, None, name, at_baseline=True).note_shared("data")
        return list(rows[0])

    def copies_of(self, name):
        """The names of the copies that a name stands for, if any."""
        nodes = self.nodes | self.td_nodes
        return [copy for copy, node in nodes.items() if node.get("copy_of") == name and node.get(".j")]

    def baseline_value(self, person, variable):
        """Drawn when it is first asked for, so the order of the nodes needs no working out."""
        if variable not in person.baseline:
            name = self.baseline_owners[variable]
            person.baseline |= self.drawn(self.nodes[name], Scope(self, person, name, at_baseline=True))
        return person.baseline[variable]

    def setting_for(self, scope):
        """What the intervention sets the scope's node to, or None. It leaves a td node's value at t = 0 alone."""
        if scope.at_baseline and scope.node in self.td_nodes:
            return None
        setting = self.settings.get(scope.node)
        if isinstance(setting, dict) and setting.get("paired") and not self.purposes[scope.node]:
            node = (self.nodes if scope.at_baseline else self.td_nodes)[scope.node]
            return ({"u": node["u"]} if "u" in node else {}) | setting
        return setting

    def drawn(self, node, scope):
        """The variables of a node that is no event, under the intervention."""
        setting = self.setting_for(scope)
        if setting is None:
            return _by_variable(node, _in_group(node, node.get("per"), scope))
        if reads_natural(setting):
            natural = _by_variable(node, _in_group(node, node.get("per"), scope))
            scope = scope.but(own={("natural", variable): value for variable, value in natural.items()})
        if not isinstance(setting, dict):
            return _by_variable(node, setting if setting in node.get("labels", ()) else value_of(setting, scope))
        scope = scope.within(*self.purposes[scope.node]).but(leaves_correlation=not setting.get("paired"))
        return _by_variable(node, _in_group(setting, setting.get("per", node.get("per")), scope))

    def hide(self, nodes, scope):
        """Draws `missing` for these nodes."""
        for name, node in nodes.items():
            if "missing" in node:
                inner = scope.but(node=name, reader=f"missing({name})")
                if bernoulli(value_of(node["missing"], inner), inner, "missing"):
                    scope.person.blanks.add((name, scope.t))

    def scopes_of_everyone(self, scope):
        """The same scope for each person whom an aggregate covers."""
        return [scope.but(person=person) for person in self.people if person.followed]

    def edges_at(self, name, t):
        """A network's edges at a step, and the step at which they were drawn."""
        network = next(network for network in self.spec["networks"] if network["name"] == name)
        step = t if network.get("dynamic") else 0
        if network["type"] != "file":
            return self.random_edges(name, step), step
        return [Link(row["from"], row["to"], row.get("weight", 1)) for row in _read_table(network["path"])], step

    def correlated_noise(self, scope):
        """The main noise of a member of a correlation, and None for any other node."""
        for correlation in self.spec.get("correlations", ()):
            names = [copy for name in correlation["nodes"] for copy in self.copies_of(name) or [name]]
            if scope.node not in names or all(name in self.td_nodes for name in names) == scope.at_baseline:
                continue
            key, step = scope.person.key, int(scope.t)
            if scope.leaves_correlation:
                return uniform(key, scope.node, "intervention", counter=step)
            scope.note_shared("correlation", *names, step)
            distance = np.abs(np.subtract.outer(range(len(names)), range(len(names))))
            exponent = distance if correlation.get("structure") == "ar1" else distance > 0
            matrix = correlation.get("matrix") or value_of(correlation["rho"], scope) ** exponent
            normals = [NORMAL.inv_cdf(uniform(key, name, counter=step)) for name in names]
            return NORMAL.cdf(float(np.linalg.cholesky(matrix)[names.index(scope.node)] @ normals))
        return None
