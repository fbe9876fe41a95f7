"""Evaluates samplers. `FORMS` has a function for each form but a plugin's, which evaluates itself."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.backends.numpy.draws import drawn
from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.backends.numpy.terms import evaluate, hoisting
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import NA, Floats, Value, is_na, is_true, look_up, show, spread, with_na
from simdag_cli.samplers import sampler as forms
from simdag_cli.samplers.sampler import Sampler


def sample(sampler: Sampler, frame: Frame) -> Sequence[Value]:
    """A sampler's columns for the people of a frame."""
    form = sampler.form
    if type(form) is forms.Separate and len(form.draws) == 1:  # the usual node, at every step
        return (drawn(form.draws[0], frame),)
    if evaluate_form := FORMS.get(type(form)):
        return evaluate_form(form, frame)
    assert isinstance(form, forms.PluginSampler)
    return form.columns(frame)


def _separate(form: forms.Separate, frame: Frame) -> Sequence[Value]:
    return [drawn(draw, frame) for draw in form.draws]


# Survival


def _followed_up(form: forms.FollowedUp, frame: Frame) -> Sequence[Value]:
    if form.length:
        checked(form.length, frame)
    time, cause = _earliest([drawn(cause, frame) for cause in form.causes])
    limit = _censoring_times(form.censoring, frame) if form.censoring else np.float64(np.inf)
    limit = np.minimum(limit, checked(form.end, frame)) if form.end else limit
    if form.entry:
        # Rounding must not put a time at or before entry.
        soonest = np.nextafter(checked(form.entry, frame), np.inf)
        time, limit = np.maximum(time, soonest), np.maximum(limit, soonest)
    if not form.has_status:
        return (time,)
    is_event, observed = (time <= limit) & (time < np.inf), np.minimum(time, limit)
    return observed, with_na(is_event if cause is None else cause * is_event, observed)


def _earliest(times: list[Value]) -> tuple[Value, Value]:
    """The first time and its cause, counted from 1; no cause if there is only one."""
    if len(times) == 1:
        return times[0], None
    stacked = np.stack(times)
    return stacked.min(axis=0), stacked.argmin(axis=0) + 1


def _censoring_times(censoring: forms.Censoring, frame: Frame) -> Value:
    times = drawn(censoring.time, frame)
    if (negative := times < 0).any():
        index = int(np.argmax(negative))
        message = f"the censoring time of `{censoring.node}` is {show(times[index], NUMBER)}"
        message += f" for {frame.whom(index)}, but must be at least 0"
        raise frame.fault(index, message, censoring.place.location(), "add `lower: 0` to `cens_args`")
    return times


# Choosing among samplers


def _fill(columns: Sequence[Floats], branch: Sampler, frame: Frame, served: NDArray[np.bool_]) -> None:
    """Draws a branch only for those whom it serves, so that nobody else's parameters are checked."""
    rows = np.flatnonzero(served)
    if rows.size:
        for column, values in zip(columns, sample(branch, frame.subset(rows)), strict=True):
            column[rows] = values


def _last_case(form: forms.LastCase, frame: Frame) -> Sequence[Value]:
    columns = [np.full(frame.size, NA) for _ in form.names]
    waiting: list[tuple[Sampler, Value]] = []

    def settle() -> None:
        """Draws the waiting cases, last first, so that none is drawn only to be overwritten."""
        left = np.ones(frame.size, np.bool_)
        while waiting:
            branch, applies = waiting.pop()
            _fill(columns, branch, frame, left & applies)
            left &= ~applies

    for condition, branch in zip(form.conditions, form.branches, strict=True):
        if condition.reads_own:
            settle()
        so_far = frame.subset(None, dict(zip(form.names, columns, strict=True)))
        waiting.append((branch, spread(is_true(hoisting(condition)(so_far)), frame.size)))
    settle()
    return columns


def _by_stratum(form: forms.ByStratum, frame: Frame) -> Sequence[Value]:
    columns = [np.full(frame.size, NA) for _ in form.branches[0].types]
    left = np.ones(frame.size, np.bool_)
    for parent in form.parents:
        left &= ~is_na(evaluate(parent, frame))
    for condition, branch in zip(form.conditions, form.branches, strict=True):
        served = spread(is_true(hoisting(condition)(frame)), frame.size)
        _fill(columns, branch, frame, served)
        left &= ~served
    if form.default:
        _fill(columns, form.default, frame, left)
    elif left.any():
        index = int(np.argmax(left))
        levels = (show(spread(evaluate(parent, frame), frame.size)[index], parent.type) for parent in form.parents)
        message = f"{form.what} has no entry for `{'.'.join(levels)}`, as {frame.whom(index)} needs"
        raise frame.fault(index, message, form.place.location(), form.hint)
    return columns


def _modified(form: forms.Modified, frame: Frame) -> Sequence[Value]:
    natural = dict(zip(form.names, sample(form.natural, frame), strict=True))
    return sample(form.rule, frame.subset(None, natural))


def _where_known(form: forms.WhereKnown, frame: Frame) -> Sequence[Value]:
    is_unknown = is_na(checked(form.needed, frame))
    if not is_unknown.any():
        return sample(form.inner, frame)
    columns = [np.full(frame.size, NA) for _ in form.inner.types]
    _fill(columns, form.inner, frame, spread(~is_unknown, frame.size))
    return columns


def _per_group(form: forms.PerGroup, frame: Frame) -> Sequence[Value]:
    from simdag_cli.backends.numpy.per_group import Groups

    groups = Groups(form, frame)
    if not groups.frame.size:
        return [np.full(frame.size, NA) for _ in form.inner.types]
    return [groups.handed_out(column) for column in sample(form.inner, groups.frame)]


# Changing the type


def _converted(form: forms.Converted, frame: Frame) -> Sequence[Value]:
    columns = zip(form.conversions, sample(form.inner, frame), strict=True)
    return [_convert(conversion, values, frame) for conversion, values in columns]


def _convert(conversion: forms.Conversion, values: Value, frame: Frame) -> Value:
    if not isinstance(conversion, forms.Demand):
        return values if conversion is None else look_up(conversion, values)
    if (wrong := conversion.unmet(values)).any():
        index = int(np.argmax(wrong))
        shown = show(values[index] if values.ndim else values, NUMBER)
        message = f"the intervention sets `{conversion.node}` to {shown} for {frame.whom(index)}"
        raise frame.fault(index, f"{message}, but it must be {conversion.words}", conversion.place.location())
    return values


FORMS: dict[type, Callable[[Any, Frame], Sequence[Value]]] = {
    forms.Separate: _separate,
    forms.FollowedUp: _followed_up,
    forms.LastCase: _last_case,
    forms.ByStratum: _by_stratum,
    forms.Converted: _converted,
    forms.Modified: _modified,
    forms.PerGroup: _per_group,
    forms.WhereKnown: _where_known,
}
