"""Switches the censoring of survival nodes off, and finds where censoring hides an outcome."""

import math
from dataclasses import replace
from typing import Any

from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.spec_model import SpecModel, models_in
from simdag_cli.nodes.survival.base import Survival
from simdag_cli.option_names import option
from simdag_cli.spec.source import Source

# Fields that hold a hazard which is worked out numerically, and so only up to `max_time`.
_NEED_AN_END = ("basehaz",)


def uncensored_source(source: Source, asked_at: Location) -> Source:
    """The spec with no censoring in any survival node. Raises `SpecError` if it has no such node."""
    if not any(isinstance(model, Survival) for model in models_in(source.spec)):
        hint = "where dropout is a node of its own, switch it off by an intervention, such as `C=false`"
        raise fault("there is no survival node whose censoring could be switched off", asked_at, hint)
    return replace(source, spec=uncensored(source.spec))


def uncensored(value: Any) -> Any:
    """A copy of a spec, or of a part of one, whose survival nodes have no dropout and no end of follow-up."""
    if isinstance(value, list):
        return [uncensored(item) for item in value]
    if isinstance(value, dict):
        return {key: uncensored(item) for key, item in value.items()}
    if not isinstance(value, SpecModel):
        return value
    if not isinstance(value, Survival):
        return value.model_copy(update=_changed_fields(value))
    if not value.cens_dist and not value.max_time:
        return value
    needs_end = any(getattr(part, name, None) for part in models_in(value) for name in _NEED_AN_END)
    # An end at Inf, unlike none, keeps the type of the status column for those who read it.
    end = value.max_time if needs_end else Expression(math.inf, value.place)
    return value.model_copy(update={"cens_dist": None, "cens_args": None, "max_time": end})


def _changed_fields(model: SpecModel) -> dict[str, Any]:
    """The fields that differ once censoring is taken out.

    Only fields that hold a survival node are copied, since a copied field counts as written.
    """
    return {
        name: uncensored(part)
        for name, part in vars(model).items()
        if any(isinstance(inner, Survival) for inner in models_in(part))
    }


def censored_early(node: str, time: float, asked: Expression, source: Source) -> Diagnostic:
    """The warning for an estimand at a time before which some people are censored."""
    is_in_spec = asked.place.document is source.document
    switch = "add `censoring: false`" if is_in_spec else f"pass {option('censoring', False)}"
    message = (
        f"`{node}` is censored before time {time:g} for some people, "
        "so this is what a study would observe, and not the true value"
    )
    return Diagnostic(message, asked.place.location(), f"for the true value, {switch}", "warning")


def still_censored(node: str, asked: Expression) -> Diagnostic:
    """The warning for a node that is censored although censoring is switched off."""
    message = f"`{node}` is still censored at `max_time` for some people, as its hazard is followed no further"
    return Diagnostic(message, asked.place.location(), "ask for a time up to `max_time`, or raise it", "warning")
