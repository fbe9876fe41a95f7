"""How many people and replicates to simulate for an estimand, and which of the two are independent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.levels import people_per_unit
from simdag_cli.expr.term import Term

_MOST_PEOPLE, _FEWEST_PEOPLE = 1_000_000, 20_000
_PEOPLE_WHO_SKIP = 250_000
_NODE_STEPS = 100_000_000
# With fewer, the standard error would itself be too uncertain.
FEWEST_REPLICATES = 30
_MOST_REPLICATES = 20_000
# Coupled replicates run one at a time, and each step of each has a fixed cost.
_MOST_COUPLED_REPLICATES, _COUPLED_STEPS = 1_000, 10_000
_ROUGH_SHARE = 16


@dataclass(frozen=True)
class EstimandSample:
    """The size of a simulation for an estimand.

    Standard errors come from the spread between replicates if `by_replicate`, and else from that
    between people. `n_matters` says that another n would give another value.
    """

    n: int
    replicates: int
    by_replicate: bool
    n_matters: bool
    is_nested: bool = False  # with `levels`: n counts the first, and replicates and arms may differ in their people

    @property
    def people(self) -> int:
        return self.n * self.replicates

    def rough(self) -> "EstimandSample":
        """A smaller sample, for a first search."""
        if self.n_matters:
            fewest = max(math.ceil(_FEWEST_PEOPLE / _ROUGH_SHARE / self.n), FEWEST_REPLICATES // 3)
            return replace(self, replicates=min(self.replicates, max(self.replicates // _ROUGH_SHARE, fewest)))
        return replace(self, n=min(self.n, max(self.n // _ROUGH_SHARE, _FEWEST_PEOPLE // 4)))


def dependence(plan: Plan, terms: Sequence[Term]) -> str:
    """Why the people of a replicate are not independent draws from one law, if they are not."""
    if plan.coupling:
        return plan.coupling[0]
    data = plan.source.spec.data
    if data and not data.resample:
        return "the data fixes the people"
    if reason := shared_draws(plan):
        return reason
    own = [term for term in plan.node_terms if not _is_grouping(term)]
    every = [*own, *filter(None, [plan.remove_if]), *terms]
    return "people differ by `.id`" if any(part.op == "id" for term in every for part in term.walk()) else ""


def shared_draws(plan: Plan) -> str:
    """Which draws several people share, if any. More people need not average those out."""
    if plan.levels:
        return f"people are nested in `{plan.levels[0].above}`"
    for node in (*plan.nodes, *plan.td_nodes):
        if node.findings.group:
            return f"people share the draws of `{node.name}`"
        # The purpose of a random effect's stream names its grouping variables.
        if any("random_effect" in purpose and ".id" not in purpose for purpose in node.findings.noises):
            return f"people share the random effects of `{node.name}`"
    return ""


def _is_grouping(term: Term) -> bool:
    """Whether a node read this as the group of a random term, like the `.id` of `(1|.id)` or `(1|site:.id)`."""
    return term.op == "id" and term.span.source[: term.span.start].rstrip().endswith(("|", ":", "/"))


def useful_people(plan: Plan, max_t: float) -> int:
    """As many people as take a few seconds at most to simulate."""
    if not plan.td_nodes:
        return _MOST_PEOPLE
    if plan.skips():
        return _PEOPLE_WHO_SKIP
    people = min(max(_NODE_STEPS / (max_t * len(plan.td_nodes)), _FEWEST_PEOPLE), _MOST_PEOPLE)
    return int(float(f"{people:.1g}"))


def useful_replicates(plan: Plan, max_t: float, n: int) -> int:
    most = min(_MOST_COUPLED_REPLICATES, _COUPLED_STEPS / max(max_t, 1)) if plan.coupling else _MOST_REPLICATES
    return max(int(min(useful_people(plan, max_t) / (n * people_per_unit(plan, n)), most)), FEWEST_REPLICATES)
