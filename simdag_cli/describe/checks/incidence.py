"""What a constant chance or rate adds up to over time, which is often far more than was meant."""

import math
from collections.abc import Iterator

from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.expr.term import Term
from simdag_cli.samplers.events import Intensity, Trials


def percent(share: float) -> str:
    """A share as a percentage, never rounded to all or nothing."""
    if 0.9995 <= share < 1:
        return ">99.9%"
    return f"{100 * share:.2g}%" if share < 0.01 else f"{100 * share:.1f}%".replace("100.0", "100")


def implied_incidence(node: PlannedNode, plan: Plan, max_t: float) -> str:
    """A sentence, for an event node whose chance or rate is a constant or a choice between constants; else nothing."""
    process = node.process
    if not isinstance(process, Trials | Intensity):
        return ""
    found = list(_choices(process.total.term if isinstance(process, Trials) else process.rate.term))
    values = [value for value in found if 0 <= value <= (math.inf if plan.continuous else 1)]
    if len(values) < len(found):
        return ""
    ends = sorted({min(values), max(values)})
    hazards = ends if plan.continuous else [-math.log1p(-value) if value < 1 else math.inf for value in ends]
    size = " to ".join(f"{value:.4g}" for value in ends)
    cause = f"a rate of {size}" if plan.continuous else f"a chance of {size} per step"
    if 0 < max_t < math.inf:
        shares = [min(-math.expm1(-hazard * max_t), 1 - 1e-9 * (hazard < math.inf)) for hazard in hazards]
        span = f"by t = {max_t:g}" if plan.continuous else f"over {int(max_t):,} steps"
        effect = f"a cumulative incidence of {' to '.join(dict.fromkeys(map(percent, shares)))} {span}"
    else:
        medians = [math.log(2) / hazard if hazard else math.inf for hazard in reversed(hazards)]
        medians = [one if plan.continuous or one == math.inf else max(math.ceil(one), 1) for one in medians]
        effect = "a median time to the first onset of " + " to ".join(f"{one:.4g}" for one in medians)
    return f"{cause} gives {effect}" + ", if nobody leaves" * bool(plan.remove_if or plan.break_if)


def _choices(term: Term) -> Iterator[float]:
    """The values that a term can take; NaN stands for any."""
    if term.constant is not None:
        yield float(term.constant)
    elif term.op in ("ifelse", "case_when"):
        results = term.args[1:] if term.op == "ifelse" else (*term.args[1::2], term.args[-1])
        for result in results:
            yield from _choices(result)
    else:
        yield math.nan
