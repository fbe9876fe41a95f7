"""A spec in the making, and what an expression in it may read."""

import random
from dataclasses import dataclass, field, replace
from pathlib import Path

LEVELS = ("low", "mid", "high")


@dataclass(frozen=True)
class Variable:
    """`kind` is "number", "count", "boolean", "label", "survival" or "event". A label has `LEVELS`."""

    name: str
    kind: str
    time_dependent: bool = False
    may_be_na: bool = False


@dataclass
class Draft:
    """`time` is "none", "events" (which allow skipping), "steps" or "continuous".

    `features` names all that went into the spec. `files` holds the text of each file that it reads, by path.
    """

    rng: random.Random
    time: str
    folder: Path
    spec: dict = field(default_factory=dict)
    variables: list[Variable] = field(default_factory=list)
    features: set[str] = field(default_factory=set)
    files: dict[Path, str] = field(default_factory=dict)

    def chance(self, p):
        return self.rng.random() < p

    def pick(self, *options):
        return self.rng.choice(options)

    def nodes(self, section):
        return self.spec.get(section, [])

    def node_of(self, variable):
        nodes = self.nodes("td_nodes" if variable.time_dependent else "nodes")
        return next((node for node in nodes if node["name"] == variable.name), None)

    def at_baseline(self, before=None):
        """The view of a baseline node, which reads those made before it."""
        earlier = self.variables[: self.variables.index(before)] if before else self.variables
        return View(self, [one for one in earlier if not one.time_dependent], couples=self.time in ("none", "steps"))

    def over_time(self):
        is_free = self.time == "steps"
        return View(self, list(self.variables), timed=True, foreseeable=not is_free, lags=is_free, couples=is_free)

    def view_of(self, variable):
        return self.over_time() if variable.time_dependent else self.at_baseline(variable)


@dataclass(frozen=True)
class View:
    """What an expression may use: `t` if `timed`, `lag` if `lags`, and other people if `couples`.

    If `foreseeable`, it must be constant between changes that the compiler can foresee. `own` names the node
    that is being made, where that is known.
    """

    draft: Draft
    variables: list[Variable]
    timed: bool = False
    foreseeable: bool = False
    lags: bool = False
    couples: bool = False
    depth: int = 0
    own: str = ""

    def but(self, **changes):
        return replace(self, **changes)

    def with_more(self, variables):
        return self.but(variables=[*self.variables, *variables])

    def some(self, *kinds):
        """A variable of one of these kinds."""
        found = [one for one in self.variables if one.kind in kinds]
        self.need(found)
        return self.draft.rng.choice(found)

    def need(self, condition):
        if not condition:
            raise DoesNotApply


class DoesNotApply(Exception):
    """A maker cannot serve here, so another is tried."""


class Makers:
    """Functions of a `View`, of which one that applies is picked at random. Calling this registers one."""

    def __init__(self):
        self.weights = {}

    def __call__(self, weight=1):
        def register(maker):
            self.weights[maker] = weight
            return maker

        return register

    def make(self, view):
        draft = view.draft
        while True:
            (maker,) = draft.rng.choices(list(self.weights), list(self.weights.values()))
            before = set(draft.features)
            try:
                made = maker(view)
            except DoesNotApply:
                draft.features = before
                continue
            draft.features.add(maker.__name__)
            return made
