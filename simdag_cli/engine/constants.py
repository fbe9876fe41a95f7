"""Notices a random binary column that comes out the same for everyone, which is rarely what was meant."""

from dataclasses import dataclass, field

import numpy as np

from simdag_cli.compiler.plan import Plan, Variable
from simdag_cli.engine.history import History
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.values import show

_FEWEST_PEOPLE = 100


@dataclass
class ConstantWatch:
    """`ranges` has each variable's least and greatest value so far. Watches of parts of a run can be merged."""

    people: int = 0
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)

    def see(self, plan: Plan, history: History) -> None:
        self.people += history.size
        for variable in _random_binaries(plan):
            low, high = self.ranges.get(variable.name, (np.inf, -np.inf))
            if not low < high:
                values = history.baseline[variable.name]
                self._widen(variable.name, float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))

    def merge(self, other: "ConstantWatch") -> None:
        self.people += other.people
        for name, (low, high) in other.ranges.items():
            self._widen(name, low, high)

    def _widen(self, name: str, low: float, high: float) -> None:
        known = self.ranges.get(name, (low, high))
        self.ranges[name] = float(np.fmin(known[0], low)), float(np.fmax(known[1], high))

    def warnings(self, plan: Plan) -> list[Diagnostic]:
        found, nodes = [], {node.name: node for node in plan.nodes}
        for variable in _random_binaries(plan) if self.people >= _FEWEST_PEOPLE else ():
            low, high = self.ranges[variable.name]
            if low == high:
                finding = f"`{variable.name}` is {show(np.float64(low), variable.type)}"
                message = f"{finding} for all {self.people:,} people"
                hint = "check the intercept, and whether the covariates need centring"
                where = nodes[variable.node].spec.place.location()
                found.append(Diagnostic(message, where, hint, "warning", topic=finding))
        return found


def _random_binaries(plan: Plan) -> list[Variable]:
    """Not the values at t = 0 of td nodes, which may well be the same for all."""
    return [
        variable
        for node in plan.nodes
        if node.findings.noises and not node.intervened
        for variable in node.variables
        if variable.name not in plan.start_sources
        and (variable.type.kind == "boolean" or len(variable.type.values or variable.type.levels) == 2)
    ]
