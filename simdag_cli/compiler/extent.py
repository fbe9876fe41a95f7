"""How much a run simulates: its people and its time."""

import math

from simdag_cli import limits
from simdag_cli.compiler.output_plan import STEP
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Plan
from simdag_cli.errors import NOT_SET, Diagnostic, Location
from simdag_cli.nodes.fields import Expression
from simdag_cli.option_names import option
from simdag_cli.samplers.parameter import POSITIVE_OR_INF, Range

COUNT = Range(f"a whole number from 1 to {limits.PEOPLE:,}", 1, limits.PEOPLE, whole=True)
_WITH_VISITS = Range(f"above 0 and at most {limits.STEPS:,}", math.ulp(0.0), limits.STEPS)


def people(plan: Plan, given: Expression | None, diagnostics: list[Diagnostic], *, needed: bool = True) -> int:
    """The number of people to simulate. `given` overrides the spec's `n`."""
    spec = plan.source.spec
    written = given or spec.run.n
    if written is None:
        if plan.data is None and needed and "data" not in plan.source.document.data:
            diagnostics.append(_absent(plan, "the number of people", "n", 1000))
        return plan.data.rows if plan.data else 0
    n = int(constant_context(plan.params, diagnostics).constant(written, COUNT) or 0)
    if n and plan.data and spec.data and not spec.data.resample and n != plan.data.rows:
        hint = f"to draw rows at random, write `data: {{path: {spec.data.path}, resample: true}}`"
        diagnostics.append(
            Diagnostic(f"n is {n:,}, but the data has {plan.data.rows:,} rows", written.place.location(), hint)
        )
    return n


def last_time(plan: Plan, given: Expression | None, diagnostics: list[Diagnostic], *, needed: bool = True) -> float:
    """The end of follow-up, which is 0 without time-varying nodes and may be Inf in continuous
    time.

    `given` overrides the spec's `max_t`.
    """
    spec = plan.source.spec
    written = given or spec.run.max_t
    if written is None:
        if spec.td_nodes and (plan.visits or not plan.continuous) and needed:
            diagnostics.append(_absent(plan, "the number of steps", "max_t", 365))
        return math.inf if plan.continuous else 0
    allowed = _WITH_VISITS if plan.visits else POSITIVE_OR_INF if plan.continuous else STEP
    max_t = constant_context(plan.params, diagnostics).constant(written, allowed)
    if not plan.source.document.data.get("td_nodes"):
        diagnostics.append(
            Diagnostic("`max_t` has no effect without `td_nodes`", written.place.location(), severity="warning")
        )
        return 0
    return max_t or 0


def _absent(plan: Plan, what: str, key: str, example: int) -> Diagnostic:
    hint = f"pass {option(key, example)}, or add `run: {{{key}: {example}}}` to the spec"
    return Diagnostic(f"{what} is not set", Location(plan.source.document.file), hint, topic=NOT_SET)
