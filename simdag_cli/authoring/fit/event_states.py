"""An event node's onsets, clocks and times at risk, worked out from its state at each step."""

import numpy as np

from simdag_cli.authoring.fit.columns import FitVariable
from simdag_cli.authoring.fit.dataset import FitData, FitNode, OwnedVariable
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, fault
from simdag_cli.expr.checks import need_numbers
from simdag_cli.expr.values import Floats

_FEWEST_TO_REMARK_ON = 5


def add_event_states(node: FitNode, data: FitData, *, is_removed: bool) -> None:
    """Adds the variables that expressions can read of an event, and gives the node its times `at_risk`.

    After a gap in someone's rows, an onset may have gone unseen. What depends on that is unknown, and is NA.
    """
    assert data.visits
    state = node.outcomes[0].values
    state[0] = 0
    duration = _duration(node, "event_duration", np.ones(data.people), data)
    immunity = _duration(node, "immunity_duration", duration, data)
    # Without their durations, someone's states do not tell when their onsets were.
    is_untold = np.isnan(duration + immunity)
    duration, immunity = np.where(is_untold, 1, duration), np.where(is_untold, np.inf, immunity)
    if not ((duration >= 1) & (duration <= immunity)).all():
        raise fault(f"`{node.name}` needs 1 ≤ `event_duration` ≤ `immunity_duration` for everyone", node.location)
    time, since, count, at_risk = np.full((4, *state.shape), np.nan)
    count[0] = 0
    unknown = np.zeros(state.shape, np.bool_)
    onset = np.full(data.people, -np.inf)  # the step of the last one; NaN if that is unknown
    for step in range(1, len(state)):
        now, earlier = np.where(is_untold, np.nan, state[step]), count[step - 1].copy()
        is_unhurt = (now == 0) & np.isinf(duration)  # an event that never ends cannot have gone unseen
        onset[is_unhurt & np.isnan(onset)], earlier[is_unhurt] = -np.inf, 0
        elapsed = step - onset
        at_risk[step] = np.where(np.isnan(onset) & (immunity > 1), np.nan, ~(elapsed < immunity))
        if (is_wrong := (at_risk[step] == 0) & (now == (elapsed >= duration))).any():
            person = is_wrong.argmax()
            where = data.table.locate(data.visits.row_at[step, person], node.outcomes[0].column)
            message = f"`{node.name}` cannot be {now[person]:g} at {elapsed[person]:g} steps after an onset"
            hint = f"its event lasts {duration[person]:g} steps, and its immunity {immunity[person]:g}"
            raise fault(message, where, hint.replace("inf", "Inf"))
        begins = np.where(at_risk[step] == 0, 0, now * at_risk[step])
        onset = np.where(begins == 1, step, np.where(np.isnan(begins), np.nan, onset))
        count[step], unknown[step] = earlier + begins, np.isnan(onset)
        since[step] = np.where(np.isfinite(onset), step - onset, np.nan)
        time[step] = np.where(step - onset < immunity, onset, np.nan)
    node.at_risk = at_risk
    data.td[f"{node.name}_event"] = data.td[node.name]
    for suffix, values in {"_time": time, "_time_since_last": since, "_event_count": count}.items():
        name, gaps = node.name + suffix, None if values is count else unknown
        data.td[name] = OwnedVariable(node, FitVariable(name, name, values, unknown=gaps))
    _remark_on_endings(node, data, is_removed)


def _duration(node: FitNode, key: str, default: Floats, data: FitData) -> Floats:
    written = node.spec.expression(key)
    if written is None:
        return default
    faults: list[Diagnostic] = []
    term = data.bind(written.tree, FitNode(node.name, node.name, node.spec, node.location), faults)
    raise_errors(faults)
    need_numbers([term])
    return next(data.frames(None)).numbers(term)


def _remark_on_endings(node: FitNode, data: FitData, is_removed: bool) -> None:
    """Warns where the data show an event that lasts or ends follow-up, and the skeleton does not say so."""
    state = node.outcomes[0].values
    after_event = state[2:][state[1:-1] == 1]
    seen = after_event[~np.isnan(after_event)]
    if len(after_event) < _FEWEST_TO_REMARK_ON:
        return
    if not len(seen) and not is_removed:
        message = f"in the data, follow-up ends with `{node.name}`, but in the fitted spec it goes on"
        data.diagnostics.append(Diagnostic(message, node.location, f"set `run: {{remove_if: {node.name}}}`", "warning"))
    elif len(seen) and seen.all() and node.spec.written("event_duration") is None:
        message = f"`{node.name}` never ends in the data, but each of its true steps is taken for a new onset"
        data.diagnostics.append(Diagnostic(message, node.location, "set `event_duration: Inf`", "warning"))
