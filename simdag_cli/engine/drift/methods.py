"""How each chance that drifts is skipped through, or why the plan must be stepped instead."""

import math
from collections.abc import Mapping
from enum import Enum, auto

from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.engine.hazard import table_sizes
from simdag_cli.expr.boundable import unboundable
from simdag_cli.expr.change_times import Obstacle
from simdag_cli.expr.shifts import shifted_curve
from simdag_cli.samplers.events import Trials

# Over fewer steps than this, stepping is about as fast or faster.
FEWEST_STEPS = 64
_MOST_TABLE_ENTRIES = 200_000


class DriftMethod(Enum):
    SUMMED = auto()  # by the running sums of a table that everyone shares
    SHIFTED = auto()  # by a table of one curve, if that turns out to be slow enough, and else by fits
    FITTED = auto()  # by a polynomial for each person


def drift_methods(plan: Plan, max_t: float) -> Mapping[str, DriftMethod] | Obstacle:
    """The method for each node whose chance drifts, or what rules skipping out."""
    if plan.pace.lasting_obstacle:
        return plan.pace.lasting_obstacle
    methods = {}
    for node in plan.td_nodes:
        changes = plan.pace.nodes[node.name]
        if not changes.obstacle:
            continue
        if _fits_a_table(node, plan, max_t):
            methods[node.name] = DriftMethod.SUMMED
        elif term := next(filter(None, map(unboundable, changes.parts)), None):
            return Obstacle(f"`{term.span.text}` changes over time in a way that cannot be bounded", term.span)
        elif len(changes.parts) == 1 and shifted_curve(changes.parts[0]):
            methods[node.name] = DriftMethod.SHIFTED
        else:
            methods[node.name] = DriftMethod.FITTED
    if plan.pace.obstacle and 0 < max_t < FEWEST_STEPS:
        reason = f"{plan.pace.obstacle.reason}, and stepping is faster for fewer than {FEWEST_STEPS} steps"
        return Obstacle(reason, plan.pace.obstacle.span)
    return methods


def _fits_a_table(node: PlannedNode, plan: Plan, max_t: float) -> bool:
    sizes = table_sizes(node.process_as(Trials), plan)
    return sizes is not None and math.prod(sizes.values()) * max_t <= _MOST_TABLE_ENTRIES
