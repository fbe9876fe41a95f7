"""The rows that a simulated replicate gives, each as a dict with its columns in order."""

from itertools import pairwise

from interpreter.events import EVENT_TYPES
from interpreter.selection import written_people
from interpreter.states import state_at
from interpreter.world import variables_of


def rows_of(world):
    options = world.spec.get("output", {})
    only_events = all(node["type"] in EVENT_TYPES for node in world.td_nodes.values())
    shape = (
        SHAPES[options.get("shape", "start_stop" if only_events or world.continuous else "long")]
        if world.td_nodes
        else _cross_section
    )
    has_id = options.get("id", bool(world.td_nodes))
    people = written_people(world, options)
    rows = [{".id": person.id} | added | row for person, added in people for row in shape(world, person, options)]
    names = options.get("rename", {})
    return [{names.get(name, name): value for name, value in row.items() if has_id or name != ".id"} for row in rows]


def _written(nodes, options):
    return {
        name: node for name, node in nodes.items() if not node.get("latent") and name not in options.get("drop", ())
    }


def _baseline(world, person, options):
    cells = {name: person.baseline[name] for name in world.data_columns if name not in world.td_owners}
    for name, node in _written(world.nodes, options).items():
        for variable in variables_of(node):
            if variable not in world.td_owners:
                cells[variable] = None if (name, 0) in person.blanks else person.baseline[variable]
    return cells


def _is_blank(world, person, name, t):
    return (name, 0 if world.continuous and name in person.events else t) in person.blanks


def _td_cells(world, person, options, state, event_columns=("",), clocks=("event_count", "time_since_last")):
    """The written td columns in one state; all None if there is no state."""
    cells = {}
    for name, node in _written(world.td_nodes, options).items():
        columns = variables_of(node)
        if node["type"] in EVENT_TYPES:
            columns = [name + suffix for suffix in event_columns] + [f"{name}_{one}" for one in clocks if node.get(one)]
        is_hidden = state is None or _is_blank(world, person, name, state.get("visit", state["t"]))
        cells |= {column: None if is_hidden else state[column] for column in columns}
        start = world.nodes.get(f"{name}_event", world.nodes.get(name, {}))
        if state and state["t"] == 0 and not world.continuous and start.get("latent"):
            cells |= dict.fromkeys(set(columns) - {f"{name}_{one}" for one in clocks})
    return cells


def _times(world, options):
    times = options.get("times") or range(1, world.spec["run"]["max_t"] + 1)
    return sorted({0, *times}) if options.get("baseline_row") else times


def _cross_section(world, person, options):
    return [_baseline(world, person, options)]


def _final(world, person, options):
    cells = _td_cells(world, person, options, person.steps[-1], event_columns=("_event", "_time"))
    time = {".time": person.steps[-1]["t"]} if options.get("follow_up") else {}
    return [time | _baseline(world, person, options) | cells]


def _long(world, person, options):
    return [
        {".time": t} | _baseline(world, person, options) | _td_cells(world, person, options, state)
        for t in _times(world, options)
        if (state := state_at(person, t))
    ]


def _wide(world, person, options):
    cells = {t: _td_cells(world, person, options, state_at(person, t)) for t in _times(world, options)}
    columns = next(iter(cells.values()))
    return [_baseline(world, person, options) | {f"{name}_{t}": cells[t][name] for name in columns for t in cells}]


def _spans(world, person):
    """Each stretch of time with one state: its start and stop, that state, and the states before and at its end."""
    for before, after in pairwise(person.steps):
        if "just after" in after and after["t"] == before["t"]:
            continue
        if world.continuous:
            yield before["t"], after["t"], before, before, after
        else:
            yield after["t"], after["t"], after, before, after


def _outcome(person, target, before, after):
    """The target's cell for a stretch of time: its onset, if any. Every true step of a boolean node is one."""
    if target not in person.events:
        return after[target]
    return after[target] * (after[f"{target}_event_count"] > before[f"{target}_event_count"])


def _start_stop(world, person, options):
    target, rows, running = options.get("target_event"), [], None
    for start, stop, state, before, after in _spans(world, person):
        if options.get("keep_only_first") and before.get(f"{target}_event_count"):
            break  # an onset at the instant 0 ends no row
        if options.get("remove_not_at_risk") and not state.get(f"{target} at risk", True):
            running = None
            continue
        outcome = target and _outcome(person, target, before, after)
        cells = _td_cells(world, person, options, state, clocks=()) | ({target: outcome is None} if target else {})
        if cells != running:
            rows.append({"start": start, "stop": stop} | cells | _baseline(world, person, options))
        rows[-1]["stop"], running = stop, cells
        if target:
            rows[-1][target] = None if _is_blank(world, person, target, stop) else outcome
            running = None if outcome else running
        if outcome and options.get("keep_only_first"):
            break
    if not world.continuous:
        shift = options.get("origin", 1) - 1
        for row in rows:
            row["start"] += shift
            row["stop"] += shift + options.get("overlap", False)
    return rows


SHAPES = {"final": _final, "long": _long, "wide": _wide, "start_stop": _start_stop}
