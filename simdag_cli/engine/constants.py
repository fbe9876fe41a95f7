"""Notices a random binary column that comes out the same for (nearly) everyone, which is rarely what was meant."""

from collections import Counter
from dataclasses import field

import numpy as np

from simdag_cli.compiler.plan import Plan, PlannedNode, Variable
from simdag_cli.engine.history import History
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.values import show
from simdag_cli.records import mutable_record

_FEWEST_PEOPLE = 100
# A value that at most one person in so many has is as good as absent.
_PEOPLE_PER_EXCEPTION = 1000
# A rare outcome may well be meant, if the run is large enough to have this many cases.
_ENOUGH_CASES = 10


@mutable_record
class ConstantWatch:
    """Counts who has the lower and the higher value of each variable. Watches of parts of a run can be merged."""

    people: int = 0
    lower: Counter[str] = field(default_factory=Counter)
    higher: Counter[str] = field(default_factory=Counter)

    def see(self, plan: Plan, history: History) -> None:
        self.people += history.size
        for _, variable in _random_binaries(plan):
            values = np.broadcast_to(history.baseline[variable.name], history.size)
            if values.dtype == np.bool_:
                higher = int(np.count_nonzero(values))
                lower = history.size - higher
            else:
                lower, higher = (int(np.count_nonzero(values == value)) for value in _two_values(variable))
            self.lower[variable.name] += lower
            self.higher[variable.name] += higher

    def merge(self, other: "ConstantWatch") -> None:
        self.people += other.people
        self.lower.update(other.lower)
        self.higher.update(other.higher)

    def may_warn(self) -> bool:
        return any(map(self._is_lopsided, self.lower))

    def warnings(self, plan: Plan) -> list[Diagnostic]:
        found = []
        for node, variable in _random_binaries(plan):
            if self._is_lopsided(variable.name) and not self._may_be_meant(node, variable):
                counts = self.lower[variable.name], self.higher[variable.name]
                usual = show(np.float64(_two_values(variable)[counts[1] > counts[0]]), variable.type)
                whom = f"all but {min(counts):,} of {sum(counts):,}" if min(counts) else f"all {sum(counts):,}"
                hint = "check the intercept, and whether the covariates need centring"
                message = f"`{variable.name}` is {usual} for {whom} people"
                found.append(Diagnostic(message, node.spec.place.location(), hint, "warning"))
        return found

    def _is_lopsided(self, name: str) -> bool:
        lower, higher = self.lower[name], self.higher[name]
        is_rare = min(lower, higher) * _PEOPLE_PER_EXCEPTION <= lower + higher
        return lower + higher >= _FEWEST_PEOPLE and is_rare and (higher > lower or higher < _ENOUGH_CASES)

    def _may_be_meant(self, node: PlannedNode, variable: Variable) -> bool:
        """Whether a nearly constant variable may be so on purpose.

        Without covariates there is nothing to centre: a small chance is as written, and so is full
        follow-up.
        """
        is_status = len(node.variables) > 1 and variable.name == f"{node.name}_status"
        has_both_values = self.lower[variable.name] > 0 and self.higher[variable.name] > 0
        return not node.reads and (has_both_values or (is_status and self.higher[variable.name] > 0))


def _two_values(variable: Variable) -> list[float]:
    """The lower and the higher; of labels, their codes."""
    return sorted(variable.type.values or (0, 1))


def _random_binaries(plan: Plan) -> list[tuple[PlannedNode, Variable]]:
    """The random baseline variables with two values.

    Starting values are left out, as they may well be the same for all.
    """
    return [
        (node, variable)
        for node in plan.nodes
        if node.findings.noises and not node.intervened
        for variable in node.variables
        if variable.name not in plan.start_sources
        and (variable.type.kind == "boolean" or len(variable.type.values or variable.type.levels) == 2)
    ]
