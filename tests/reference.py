"""The meaning of a generated spec, as a plain loop over one person and one step at a time.

It shares nothing with the engine but the keyed uniforms and the baseline values.
"""

import math

import numpy as np

from simdag_cli.numerics import keyed


class Event:
    def __init__(self, node, key, started):
        self.node, self.key = node, key
        self.onset, self.count, self.kind, self.state = None, 0, 0, int(started)
        self.lasts = self.immune = 0
        self.at_risk = True
        self.budget = -math.log(self.uniform("budget"))

    def uniform(self, purpose):
        return keyed.uniforms(self.key, keyed.digest(self.node.name, purpose)[0], self.count)[0]

    def update(self, seen, t):
        if self.node.forced:
            was, self.state = self.state, int(self.node.forced(seen))
            self.at_risk = not (was and self.state)
            if self.state and not was:
                self.onset, self.count, self.kind = t, self.count + 1, 1
            self.immune = math.inf if self.state else 0
            return
        self.at_risk = self.onset is None or t >= self.onset + self.immune
        if self.at_risk:
            chances = [chance(seen) for chance in self.node.chances]
            self.budget -= -math.log1p(-sum(chances)) if sum(chances) < 1 else math.inf
            if self.budget <= 0:
                point = self.uniform("kind") * sum(chances)
                self.kind = next(kind for kind in range(1, len(chances) + 1) if point <= sum(chances[:kind]))
                self.onset, self.count = t, self.count + 1
                self.lasts, self.immune = self.node.duration(seen, self.kind), self.node.immunity(seen)
                self.budget = -math.log(self.uniform("budget"))
        self.state = self.kind if self.onset is not None and t < self.onset + self.lasts else 0

    def variables(self, t):
        name, had = self.node.name, self.onset is not None
        return {
            name: self.state,
            f"{name}_event": self.state,
            f"{name}_time": self.onset if had and t < self.onset + self.immune else None,
            f"{name}_event_count": self.count,
            f"{name}_time_since_last": t - self.onset if had else None,
            f"{name} begins": self.kind if self.onset == t else 0,
            f"{name} at risk": self.at_risk,
        }


def follow(case, person, seed):
    """All of one person's values at each followed step."""
    key = keyed.unit_keys(*keyed.digest(seed, "", 1), np.array([person[".id"]]))
    events = [Event(node, key, person["B"] and node.name == case.started) for node in case.nodes]
    seen, steps = dict(person), []
    for event in events:
        seen |= event.variables(0)
    start = dict(seen)
    seen["lag"] = lambda name, k: (steps[seen["t"] - k - 1] if seen["t"] > k else start)[name]
    for t in range(1, case.max_t + 1):
        seen["t"] = t
        for event in events:
            event.update(seen, t)
            seen |= event.variables(t)
        steps.append(dict(seen))
        if case.remove_if and case.remove_if(seen):
            break
    return steps


def rows(case, person, seed):
    options, steps = case.spec["output"], follow(case, person, seed)
    shape, times = options["shape"], options.get("times", range(1, case.max_t + 1))
    nodes = [node for node in case.nodes if node.name not in options.get("drop", ())]
    if shape == "start_stop":
        return start_stop(person, steps, [node.name for node in nodes], options)
    columns = []
    for node in nodes:
        columns += [f"{node.name}_event", f"{node.name}_time"] if shape == "final" else [node.name]
        columns += [f"{node.name}_{extra}" for extra in ("event_count", "time_since_last") if node.spec[extra]]
    if shape == "final":
        return [person | {column: steps[-1][column] for column in columns}]
    if shape == "wide":
        cells = {f"{name}_{t}": steps[t - 1][name] if t <= len(steps) else None for name in columns for t in times}
        return [person | cells]
    return [
        {".id": person[".id"], ".time": step["t"]} | person | {column: step[column] for column in columns}
        for step in steps
        if step["t"] in times
    ]


def start_stop(person, steps, names, options):
    target, found, is_open = options.get("target_event"), [], False
    for step in steps:
        if options.get("remove_not_at_risk") and not step[f"{target} at risk"]:
            is_open = False
            continue
        values = {name: 0 if name == target else step[name] for name in names}
        if not is_open or any(found[-1][name] != value for name, value in values.items()):
            found.append({".id": person[".id"], "start": step["t"], "stop": None} | values | person)
        found[-1]["stop"], is_open = step["t"], True
        if target and step[f"{target} begins"]:
            found[-1][target], is_open = step[f"{target} begins"], False
            if options["keep_only_first"]:
                break
    for row in found:
        row["start"] += options["origin"] - 1
        row["stop"] += options["overlap"] + options["origin"] - 1
    return found
