"""A simulated person at any time."""

from interpreter.hazards import ROUNDING


def state_at(person, t):
    """The td variables at a time, or None if the person is no longer followed by then."""
    if t > person.steps[-1]["t"] + ROUNDING:
        return None
    state = [state for state in person.steps if state["t"] <= t + (-ROUNDING if "just after" in state else ROUNDING)][
        -1
    ]
    clocks = {f"{name}_time_since_last" for name in person.events}
    moved_on = {name: state[name] + t - state["t"] for name in clocks if state[name] is not None}
    return {name: value for name, value in state.items() if name != "just after"} | moved_on | {"t": t}
