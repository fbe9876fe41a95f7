"""Checks the `calibrate` section against the rest of the spec."""

import math
from collections.abc import Iterable

from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.estimands import Estimand, arm_settings, bind_estimand, bind_subgroup
from simdag_cli.compiler.interventions import chosen_settings
from simdag_cli.compiler.output_plan import STEP
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Changes
from simdag_cli.errors import listing, suggest
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.parameter import FINITE, POSITIVE
from simdag_cli.spec.design import Target


def check_targets(builder: Builder) -> None:
    """Reports the faults of the `calibrate` section. The builder must have compiled all nodes."""
    names, spec = builder.names, builder.source.spec
    context, solved = constant_context(names.params, names.diagnostics), set[str]()
    for target in (target for target in spec.calibrate if not target.broken):
        _check_param(target, builder, solved, context)
        estimand = bind_estimand(target.target, builder, names.diagnostics)
        context.constant(target.value, FINITE)
        bounds_of(target, context)
        if target.where:
            bind_subgroup(target.where, builder, names.diagnostics)
        if target.at:
            time_of(target.at, estimand, builder, context)
        if target.vs is None:
            context.refuse(target, ("contrast",), "without `vs`")
        for arm in filter(None, (target.do, target.vs)):
            chosen_settings({}, Changes(do=arm_settings([arm], spec, names.diagnostics)), names)


def _check_param(target: Target, builder: Builder, solved: set[str], context: Context) -> None:
    params, name, place = builder.names.params, target.param, target.place_of("param")
    if name not in params:
        hint = suggest(name, params) or (f"the params are {listing(params)}" if params else "add it under `params`")
        context.error(f"`{name}` is not a param", place, hint)
    elif name in solved:
        context.error(f"`{name}` already has a target", place, "each target needs a param of its own")
    elif params[name].type.kind not in ("number", "invalid"):
        context.error(f"`{name}` is {params[name].type}, and only a number can be calibrated", place)
    solved.add(name)


def bounds_of(target: Target, context: Context) -> tuple[float, float]:
    lower, upper = (context.constant(bound) if bound else None for bound in (target.lower, target.upper))
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if lower >= upper:
        context.error("`upper` must be above `lower`", target.place_of("upper" if target.upper else "lower"))
    return lower, upper


def time_of(at: Expression, estimand: Estimand, builder: Builder, context: Context) -> float | None:
    """A time at which to take an estimand, or None after a fault."""
    if estimand.outer.type == INVALID or nodes_to_cut(estimand, builder):
        return context.constant(at, POSITIVE)
    if not builder.source.document.data.get("td_nodes"):
        message = "there is no time to choose without `td_nodes`, or a survival node's time or status"
        hint = "for a time in one column, write it in the expression: `mean(T <= 5)`"
        context.error(message, at.place, hint)
        return None
    return context.constant(at, POSITIVE if builder.continuous else STEP)


def nodes_to_cut(estimand: Estimand, builder: Builder) -> list[str]:
    """The survival nodes whose follow-up `at` cuts short.

    There are none if the estimand reads `t` or a td node, since `at` is then the time of those.
    """
    return [] if reads_over_time(estimand.aggregates) else survival_nodes_read(estimand, builder)


def reads_over_time(terms: Iterable[Term]) -> bool:
    """Whether any of these terms reads `t` or a td node."""
    return any(Trait.TIME in term.traits or any(read.when != "baseline" for read in term.reads) for term in terms)


def survival_nodes_read(estimand: Estimand, builder: Builder) -> list[str]:
    """The baseline nodes with a time and a status that an estimand reads."""
    read = {read.node for term in estimand.aggregates for read in term.reads if read.when == "baseline"}
    return [
        entry.name
        for entry in builder.names.entries
        if entry.name in read
        and [slot.name for slot in entry.variables] == [f"{entry.name}_time", f"{entry.name}_status"]
    ]
