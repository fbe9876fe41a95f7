"""Evaluates the records that give one value a person. `DRAWS` has a function for each of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simdag_cli.backends.numpy import allocation, event_times, searches
from simdag_cli.backends.numpy.noise import normals, uniforms
from simdag_cli.backends.numpy.parameters import checked, warn_of_undefined
from simdag_cli.backends.numpy.terms import hoisting
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Value, has_na, look_up, show
from simdag_cli.samplers import draws
from simdag_cli.samplers.noise import NormalScore
from simdag_cli.samplers.parameter import Parameter


def drawn(draw: draws.Draw, frame: Frame) -> Value:
    """The values of a draw for the people of a frame."""
    return DRAWS[type(draw)](draw, frame)


def _law(draw: draws.Quantile, frame: Frame) -> Any:
    values = [checked(parameter, frame) for parameter in draw.parameters]
    for check in draw.checks:
        checked(check, frame)
    return draw.law(*values)


def _quantile(draw: draws.Quantile, frame: Frame) -> Value:
    if frame.accelerator and (values := frame.accelerator.draw(draw, frame)) is not None:
        return values
    law, noise = _law(draw, frame), draw.noise
    if isinstance(noise, NormalScore):
        return law.from_standard(normals(noise, frame))
    if draw.shapes and frame.population.tabulates and _are_fixed(draw.parameters[: draw.shapes]):
        return law.tabulated_quantile(uniforms(noise, frame), frame.accelerator and frame.accelerator.polynomials)
    values = law.quantile(uniforms(noise, frame))
    if draw.if_na and has_na(values):
        checked(draw.if_na, frame)
    return values


def _are_fixed(shapes: tuple[Parameter, ...]) -> bool:
    """Whether one table can serve everyone at all times. That must not hang on who is in a block."""
    return all(shape.term.constant is not None and 0 < shape.constant < np.inf for shape in shapes)


def _bounds(draw: draws.Truncated, frame: Frame) -> tuple[Value, Value]:
    low, *others = [checked(bound, frame) for bound in draw.lower]
    for other in others:
        low = np.maximum(low, other)
    return low, checked(draw.upper, frame)


def _truncated(draw: draws.Truncated, frame: Frame) -> Value:
    from simdag_cli.numerics.distributions.truncation import truncated_quantile

    noise = draw.whole.noise
    assert not isinstance(noise, NormalScore)
    values = truncated_quantile(_law(draw.whole, frame), uniforms(noise, frame), *_bounds(draw, frame))
    if has_na(values) and (problem := lack_of_mass(draw, frame)):
        index, complaint = problem
        raise frame.fault(index, f"{complaint} for {frame.whom(index)}", draw.place.location())
    return values


def lack_of_mass(draw: draws.Truncated, frame: Frame) -> tuple[int, str] | None:
    """The first person for whom a truncation leaves nothing to draw from, and a message that says so."""
    from simdag_cli.numerics.distributions.truncation import lacks_mass

    law, bounds = _law(draw.whole, frame), _bounds(draw, frame)
    empty = lacks_mass(law, *bounds)
    if not empty.any():
        return None
    index = int(np.argmax(empty))
    low, high = (show(bound[index] if bound.ndim else bound, NUMBER) for bound in bounds)
    return index, f"{draw.subject} has no chance of lying between {low} and {high}"


def _term_value(draw: draws.TermValue, frame: Frame) -> Value:
    values = hoisting(draw.term)(frame)
    if has_na(values):
        warn_of_undefined(draw.term, frame, values)
    return values


DRAWS: dict[type, Callable[[Any, Frame], Value]] = {
    draws.Quantile: _quantile,
    draws.Truncated: _truncated,
    draws.TermValue: _term_value,
    Parameter: checked,
    draws.LookUp: lambda draw, frame: look_up(draw.table, drawn(draw.position, frame)),
    draws.Thinned: lambda draw, frame: drawn(draw.kept, frame) * drawn(draw.count, frame),
    draws.WithoutReplacement: allocation.without_replacement,
    draws.Allocation: allocation.arms,
    draws.CumulativeHazardTime: searches.by_inversion,
    draws.RightTruncated: lambda draw, frame: searches.right_truncated(draw, frame, drawn),
    draws.Lifetime: event_times.from_baseline_law,
    draws.IntegratedHazardTime: event_times.by_integration,
}
