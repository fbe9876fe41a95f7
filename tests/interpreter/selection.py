"""Who is written: `where`, and samples of cases and controls."""

from dataclasses import replace

from interpreter.expressions import value_of
from interpreter.scope import Scope, uniform
from interpreter.states import state_at
from interpreter.values import holds

COUNTERS_PER_EVENT = 2**20


def written_people(world, options):
    """Each person who is written, in the order of their rows, with the columns that a sample adds."""
    were_followed = [person.followed for person in world.people]
    for person in world.people:
        person.followed = True  # an aggregate now covers everyone
    try:
        people = [one for one in world.people if holds(_at_the_end(world, one, options.get("where", True)))]
        if "sample" not in options:
            return [(person, {}) for person in people]
        return _sampled(world, people, options["sample"])
    finally:
        for person, followed in zip(world.people, were_followed, strict=True):
            person.followed = followed


def _at_the_end(world, person, expression):
    state = person.steps[-1] if person.steps else {}
    return value_of(expression, Scope(world, person, "written", state.get("t", 0), own=state))


def _sampled(world, people, sample):
    strata = {one.id: [_at_the_end(world, one, term) for term in sample.get("match", ())] for one in people}

    def matches(one, other):
        return None not in strata[one.id] and strata[one.id] == strata[other.id]

    sets = (_risk_sets if "risk_set" in sample else _cases_and_controls)(world, people, sample, matches)
    rows = [
        (person, {".set": number, ".case": place == 0})
        for number, (case, controls) in enumerate(sets, 1)
        for place, person in enumerate([case, *sorted(controls, key=lambda one: one.id)])
    ]
    if "risk_set" in sample or "match" in sample:
        return rows
    return [(person, {".case": added[".case"]}) for person, added in sorted(rows, key=lambda row: row[0].id)]


def _cases_and_controls(world, people, sample, matches):
    def in_line(status, purpose):
        found = [one for one in people if _at_the_end(world, one, sample["cases"]) == status]
        return sorted(found, key=lambda one: uniform(one.key, ".sample", purpose))

    sets = [(case, []) for case in in_line(True, "case")[: sample.get("n_cases")]]
    for candidate in in_line(False, "control"):
        wanting = [
            controls for case, controls in sets if matches(case, candidate) and len(controls) < sample["controls"]
        ]
        if wanting:
            min(wanting, key=len).append(candidate)
    return sorted(sets, key=lambda pair: pair[0].id)


def _risk_sets(world, people, sample, matches):
    node = sample["risk_set"]
    events = [
        (time, person, earlier)
        for person in people
        if holds(_at_the_end(world, person, sample.get("cases", True)))
        for earlier, time in enumerate(_event_times(world, person, node))
    ]
    events.sort(key=lambda event: uniform(event[1].key, ".sample", "case", counter=event[2]))
    sets = []
    for time, case, earlier in sorted(events[: sample.get("n_cases")], key=lambda event: (event[0], event[1].id)):
        since = {one.id: _at_risk_since(world, one, node, time) for one in people if one is case or matches(case, one)}
        at_risk = sorted((one for one in people if since.get(one.id) is not None), key=lambda one: since[one.id])
        drawn = []
        while at_risk and len(drawn) <= sample["controls"]:
            u = uniform(case.key, ".sample", "risk set", counter=earlier * COUNTERS_PER_EVENT + len(drawn))
            drawn.append(at_risk.pop(int(u * len(at_risk))))
        members = [case, *[one for one in drawn if one is not case][: sample["controls"]]]
        if sample.get("until_event"):
            members = [_followed_until(one, time) for one in members]
        sets.append((members[0], members[1:]))
    return sets


def _event_times(world, person, node):
    if node in world.td_nodes:
        return person.events[node].onsets
    return [_survival_time(person, node)] if person.baseline.get(f"{node}_status", _survival_time(person, node)) else []


def _survival_time(person, node):
    return person.baseline.get(f"{node}_time", person.baseline.get(node))


def _at_risk_since(world, person, node, time):
    """When the time at risk that a person is in began, or None if they are not at risk."""
    if node not in world.td_nodes:
        running = world.settings.get(node, world.nodes[node])
        entry = value_of(running.get("left", 0), Scope(world, person, "written", at_baseline=True))
        leaves = _survival_time(person, node)
        return entry if leaves is not None and entry < time <= leaves else None
    if time > person.steps[-1]["t"]:
        return None
    since = None
    for state in person.steps if world.continuous else person.steps[1:]:
        if state["t"] > time or (world.continuous and state["t"] == time):
            break
        if not state[f"{node} at risk"] or (state["t"] < time and state["t"] in person.events[node].onsets):
            since = None
        elif since is None:
            since = state["t"]
    return since


def _followed_until(person, time):
    return replace(person, steps=[*(state for state in person.steps if state["t"] < time), state_at(person, time)])
