"""Holds the exported graph against what the interpreter has really read."""

import re
from collections import defaultdict
from itertools import combinations

from support import simdag


class Diagram:
    """The arrows of a dagitty diagram. A `<->` counts as a parent that both ends share."""

    def __init__(self, text):
        self.names = set(re.findall(r'^  "([^"]+)"(?: \[latent\])?$', text, re.MULTILINE))
        self.latent = set(re.findall(r'^  "([^"]+)" \[latent\]$', text, re.MULTILINE))
        self.parents = defaultdict(set)
        for source, arrow, target in re.findall(r'"([^"]+)" (<?->) "([^"]+)"', text):
            if arrow == "->":
                self.parents[target].add(source)
            else:
                self.latent.add(shared := f"{source} <-> {target}")
                self.parents[source].add(shared)
                self.parents[target].add(shared)

    def ancestors(self, names):
        """These vertices, and all from which a path leads to one of them."""
        found = list(names)
        for name in found:
            found += self.parents[name].difference(found)
        return set(found)

    def separates(self, one, other, given=()):
        """Whether the diagram says that two vertices are independent, given some others (d-separation)."""
        neighbours = defaultdict(set)
        for child in self.ancestors([one, other, *given]):
            for member in (family := {child, *self.parents[child]}):
                neighbours[member] |= family
        reached = [one]
        for name in reached:
            reached += neighbours[name].difference(reached, given)
        return other not in reached


def exported(text, folder, *flags):
    path = folder / "spec.yaml"
    path.write_text(text)
    outcome = simdag("graph", path, "--format", "dagitty", *flags)
    assert outcome.code == 0, outcome.err
    return Diagram(outcome.out)


def _vertex(world, node, step):
    """The name in the diagram of a node at a step. Continuous time is one slice."""
    node = "removed" if node in ("remove_if", "break_if") else world.td_owners.get(node, node)
    if node.startswith("missing(") and (world.continuous or not step):
        return node
    if node in world.td_nodes or node == "removed" or node.startswith("missing("):
        return f"{node}_{step}"
    return node


def missing_links(world, diagram, slices):
    """Says what the interpreter has read that the diagram does not show."""
    sharers = defaultdict(set)
    for source, reader, how in sorted(world.dependences, key=str):
        target = _vertex(world, *reader)
        if reader[1] > slices or reader[0] in ("estimand", "durations"):
            continue
        if how == "shared":
            sharers[source].add(target)
        elif how == "course":
            sharers[source] |= {target, _vertex(world, *source)}
        elif (name := _vertex(world, *source)) == target or (name.endswith("_0") and name not in diagram.names):
            continue  # a value at t = 0 that is the same for everyone has no vertex
        elif name not in (diagram.ancestors([target]) if how == "memory" else diagram.parents[target]):
            yield f"{target} reads {name} ({how})"
    for source, names in sharers.items():
        for one, other in combinations(sorted(names), 2):
            if not diagram.parents[one] & diagram.parents[other] & diagram.latent:
                yield f"{one} and {other} share {source}"
