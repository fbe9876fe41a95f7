"""What the compiler made of a spec: the order, the path through time, the columns and their size."""

import math
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.compiler.program import Program
from simdag_cli.compiler.scenarios import select_scenarios
from simdag_cli.describe.back_ends import back_end_lines
from simdag_cli.describe.checks.incidence import implied_incidence
from simdag_cli.describe.graph.model import printable
from simdag_cli.describe.resolved import resolved_spec
from simdag_cli.describe.selection import sample_in_words
from simdag_cli.describe.text_tables import TERMINAL_WIDTH, wrapped_lines
from simdag_cli.engine.drift.methods import DriftMethod, drift_methods
from simdag_cli.engine.levels import people_per_unit
from simdag_cli.errors import SpecError, listing
from simdag_cli.expr.change_times import Obstacle
from simdag_cli.output.shapes import Shaper
from simdag_cli.spec.writing import YAML_WIDTH, Commented, to_yaml
from simdag_cli.study.cost_estimate import estimate_cost
from simdag_cli.study.job import Job

_ASSUMED_PEOPLE = 1000
_TRIAL_PEOPLE = 500
_TRIAL_NODE_STEPS = 40_000
_TRIAL_UPDATES = 30_000_000
_MOST_COLUMNS = 60
_INDENT = "  "
_DRIFT_METHODS = {
    DriftMethod.SUMMED: "from a table, since it reads only `t` and a few discrete variables",
    DriftMethod.SHIFTED: "along one curve that everyone shares (if that is steep, by a polynomial for each person)",
    DriftMethod.FITTED: "by a polynomial for each person",
}


def resolved_yaml(program: Program, width: int = YAML_WIDTH) -> str:
    """The spec with its defaults and overrides filled in, as YAML that runs."""
    changes, data = program.plan.changes, resolved_spec(program)
    reminder = "The intervention is not written into this spec: give it again when you run it."
    return to_yaml(Commented(data, reminder) if changes.do or changes.intervention else data, width)


def explain(program: Program) -> str:
    """All sections, as text that fits a terminal."""
    plan = program.plan
    implied = {node.name: implied_incidence(node, plan, program.max_t) for node in plan.td_nodes}
    sections = {
        "Resolved spec": resolved_yaml(program, TERMINAL_WIDTH - len(_INDENT)).splitlines(),
        "Order of evaluation": list(_order(plan)),
        "Path": list(_path(plan, program.max_t)),
        "Back end": list(back_end_lines(program)),
        "Cumulative incidence": [f"{name}: {sentence}" for name, sentence in implied.items() if sentence],
        "Output": list(_output(program)),
        "Study": list(_study(program)),
    }
    blocks = ["\n".join([title, *map(_fitted, lines)]) for title, lines in sections.items() if lines]
    return printable("\n\n".join(blocks)) + "\n"


def _fitted(line: str) -> str:
    """A line of a section, indented. What does not fit goes on below, indented further."""
    text = line.lstrip(" ")
    margin = _INDENT + line.removesuffix(text)
    if len(margin + text) <= TERMINAL_WIDTH:
        return text and margin + text
    hanging = margin + _INDENT * 2
    first = wrapped_lines(text, TERMINAL_WIDTH - len(margin))[0]
    rest = wrapped_lines(text.removeprefix(first).lstrip(" "), TERMINAL_WIDTH - len(hanging))
    return "\n".join([margin + first, *(hanging + piece for piece in rest)])


def _order(plan: Plan) -> Iterator[str]:
    if plan.data and plan.source.spec.data:
        yield f"From {plan.source.spec.data.path}: {', '.join(one.name for one in plan.data_variables)}"
    if plan.baseline_order:
        names = [step.name if isinstance(step, PlannedNode) else f"network {step.name}" for step in plan.baseline_order]
        yield f"At t = 0: {', '.join(names)}"
    for correlation in plan.source.spec.correlations:
        yield f"With correlated noise: {', '.join(name.written for name in correlation.nodes)}"
    if plan.td_nodes:
        names = [f"network {network.name}" for network in plan.networks if network.spec.dynamic]
        names += [node.name for node in plan.td_nodes]
        names += ["remove_if"] * bool(plan.remove_if) + ["break_if"] * bool(plan.break_if)
        if visits := [node.name for node in plan.visits]:
            yield f"At each visit, for the unit of time that follows: {', '.join(visits)}"
            names = [name for name in names if name not in visits]
        yield f"{'In continuous time, all at once' if plan.continuous else 'At each step'}: {', '.join(names)}"
    for node in plan.td_nodes:
        if late := sorted({read.variable for read in node.reads if read.when == "previous"}):
            yield f"  {node.name} reads {', '.join(late)} as of the step before"
    if intervened := [node.name for node in (*plan.nodes, *plan.td_nodes) if node.intervened]:
        yield f"Set by intervention: {', '.join(intervened)}"


def _path(plan: Plan, max_t: float) -> Iterator[str]:
    if plan.continuous:
        yield "Continuous time: each person moves from one change to the next."
        for node in (node for node in plan.td_nodes if node.spec.is_event):
            changes = plan.pace.nodes[node.name]
            integrated = f"  {node.name}: the rate is integrated numerically"
            if changes.unforeseen:
                yield f"{integrated}, and may miss a short window of `{changes.unforeseen[0].span.text}`"
            elif changes.obstacle and changes.obstacle.span:
                yield f"{integrated}, since `{changes.obstacle.span.text}` varies smoothly"
            else:
                yield f"  {node.name}: times are exact"
    elif plan.td_nodes:
        yield from _skipping(plan, max_t)
    if plan.coupling:
        yield "People depend on each other, so a replicate is simulated in one piece:"
        yield from (f"  {reason}" for reason in plan.coupling)
    else:
        yield "People are independent, so they are simulated in blocks, and a larger n keeps the earlier people."


def _skipping(plan: Plan, max_t: float) -> Iterator[str]:
    methods = drift_methods(plan, max_t)
    if isinstance(methods, Obstacle):
        yield f"Steps are not skipped, since {methods.reason}."
        if methods.span:
            yield f"  --> {methods.span.location()}"
        return
    yield "Steps are skipped: each person jumps to the next step at which anything can change."
    for name, method in methods.items():
        yield f"  {name}: the chance drifts with time, and is summed {_DRIFT_METHODS[method]}"
    if methods:
        yield "  The data is exactly that of stepping, which takes over if it proves faster (frequent events)."


def _output(program: Program) -> Iterator[str]:
    plan, layout = program.plan, program.layout
    has_time = bool(program.max_t or not plan.td_nodes)
    # Only the wide shape's columns depend on max_t; without it, two steps show their pattern.
    shaper = Shaper(plan, layout, program.max_t if has_time else max(layout.times or [2]))
    yield f"Shape: {layout.shape}" if plan.td_nodes else "Shape: one row per person"
    yield from _selection(plan)
    fields = list(shaper.schema)[:_MOST_COLUMNS]
    width = max(len(field.name) for field in fields)
    for field in fields:
        yield f"  {field.name:{width}}  {'label' if pa.types.is_dictionary(field.type) else field.type}"
    if len(shaper.schema) > len(fields):
        yield f"  and {len(shaper.schema) - len(fields):,} more columns, up to {shaper.schema.names[-1]}"
    yield f"Size: {_size(program, shaper)}" if has_time else "Size: it depends on max_t; pass --max-t"


def _selection(plan: Plan) -> Iterator[str]:
    selection = plan.selection
    if selection is None:
        return
    if selection.where:
        yield f"Written: only people for whom `{selection.where.span.text}` holds"
    if selection.sample:
        yield f"Written: {sample_in_words(selection.sample)}"
    if selection.coupling:
        yield f"A replicate is held in memory whole, since {selection.coupling}."
    yield "Columns:"


def _size(program: Program, shaper: Shaper) -> str:
    plan, shape, n = program.plan, program.layout.shape, program.n or _ASSUMED_PEOPLE
    if shape in ("final", "wide") and not (plan.selection or plan.levels):
        rows, kind = n, ""
    elif shape == "long" and not (plan.remove_if or plan.break_if or plan.selection or plan.levels):
        rows, kind = n * shaper.steps, ""
    else:
        try:
            per_person = _rows_in_a_trial(program, n)
        except SpecError as error:
            return f"unknown, since a trial run stopped: {error.diagnostics[0].message}"
        if per_person is None and plan.levels:
            return "it depends on the sizes of the levels"
        if per_person is None and plan.selection:
            return "it depends on who is written"
        if per_person is None and shape == "start_stop" and plan.continuous:
            return "it depends on the number of events"
        rows, kind = (n * shaper.steps, "at most ") if per_person is None else (_rounded(n * per_person), "about ")
    size = rows * estimate_cost(program, shaper.schema).row_bytes
    people = f"n = {n:,}" if program.n else f"every {n:,} {'units' if plan.levels else 'people'}"
    return f"{kind}{rows:,} rows of {len(shaper.schema):,} columns for {people}; {_bytes(size)} in memory"


def _rows_in_a_trial(program: Program, n: int) -> float | None:
    """The rows per person, or None if finding out would take long."""
    plan = program.plan
    per_unit = people_per_unit(plan, n)
    people = n if plan.output_coupling else min(n, math.ceil(_TRIAL_PEOPLE / per_unit))
    # Each node costs some time at each step, however few the people are.
    node_steps = (100 if plan.continuous else program.max_t) * len(plan.td_nodes)
    if node_steps > _TRIAL_NODE_STEPS or people * per_unit * (node_steps + len(plan.nodes)) > _TRIAL_UPDATES:
        return None
    trial = Job(replace(program, n=n), plan.source.spec.run.seed or 0, ids=range(1, people + 1))
    return sum(map(len, trial.batches())) / people


def _rounded(rows: float) -> int:
    return int(round(rows, 1 - int(math.log10(max(rows, 10)))))


def _bytes(size: float) -> str:
    power = min(int(math.log10(max(size, 1))) // 3, 4)
    return f"{size / 1000**power:,.{int(0 < size / 1000**power < 10)}f} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def _study(program: Program) -> Iterator[str]:
    source = program.plan.source
    if program.replicates:
        yield f"Replicates: {program.replicates:,}, each of that size"
    if source.spec.interventions:
        yield f"Interventions, for --intervention: {listing(source.spec.interventions)}"
    if source.spec.scenarios:
        names = [scenario.name for scenario in select_scenarios(source, (), True)]
        pairing = "each with random numbers of its own" if source.spec.scenarios.independent else "paired"
        yield f"Scenarios, for --scenario ({len(names):,}, {pairing}): {listing(names)}"
    if source.spec.calibrate:
        yield f"Params for `simdag calibrate` to solve: {listing(target.param for target in source.spec.calibrate)}"
    if source.spec.plugins:
        yield f"Plugins: {listing(source.spec.plugins)}"
