"""How large one replicate of a program is, as far as that is known before it runs."""

from typing import NamedTuple

import pyarrow as pa

from simdag_cli.compiler.program import Program
from simdag_cli.engine.levels import people_per_unit
from simdag_cli.engine.options import DEFAULT_ENGINE, EngineOptions

# About how many steps' work a person takes where quiet steps are skipped.
_STEPS_WHEN_SKIPPING = 20
# Chances that drift may have to be stepped after all, so less of a gain is counted on.
_GAIN_THROUGH_DRIFT = 5
_ROWS_IN_CONTINUOUS_TIME = 100
# Effort is counted in node updates. Writing a cell takes half as long, and a person's key as long as one.
_CELLS_PER_UPDATE = 2
_EFFORT_PER_PERSON = 1
_BYTES_PER_VALUE = 8
# The engine holds a person's `.id` and key, a value for each td node, and at least a boolean for a baseline variable.
_VALUES_PER_PERSON = 2
_LEAST_VALUES_PER_VARIABLE = 1 / _BYTES_PER_VALUE
_BITS_PER_BYTE = 8


class CostEstimate(NamedTuple):
    """The size of one replicate of a program. All but `n` and `coupled` are for one person.

    With `levels`, they are for one unit of the first level, of about average size.

    `effort` is a rough count of node updates and written cells.
    `held_bytes` is the least that the engine keeps while it simulates.
    """

    n: int
    coupled: bool
    effort: int
    fewest_rows: int
    most_rows: int
    row_bytes: float
    held_bytes: int

    @property
    def most_bytes(self) -> float:
        """The most that one person's rows can take."""
        return self.most_rows * self.row_bytes


def estimate_cost(program: Program, schema: pa.Schema, engine: EngineOptions = DEFAULT_ENGINE) -> CostEstimate:
    """The estimate for a program whose rows have this schema."""
    plan, layout = program.plan, program.layout
    steps = _ROWS_IN_CONTINUOUS_TIME if plan.continuous else max(int(program.max_t), 1)
    stops = min(steps, _STEPS_WHEN_SKIPPING)
    if not plan.skips(engine.stepwise):
        stops = max(stops, steps // _GAIN_THROUGH_DRIFT) if plan.pace.drifts and not engine.stepwise else steps
    effort = _EFFORT_PER_PERSON + len(plan.nodes) + len(plan.td_nodes) * stops
    most_rows = 1 if layout.shape in ("final", "wide") else len(layout.times) if layout.times else steps
    most_rows += layout.baseline_row and layout.shape == "long" and not layout.times
    effort += len(schema) * (most_rows if layout.shape == "long" else 1) // _CELLS_PER_UPDATE
    all_followed = not (plan.remove_if or plan.break_if)
    held = _VALUES_PER_PERSON + _LEAST_VALUES_PER_VARIABLE * len(plan.baseline_variables) + len(plan.td_nodes)
    if all_followed and layout.shape != "final" and not layout.times and not plan.continuous:
        noisy = {node.name for node in plan.td_nodes if node.findings.noises and not node.spec.is_event}
        held += steps * sum(one.variable.node in noisy and one.variable.type.kind == "number" for one in layout.td)
    people = people_per_unit(plan, program.n)
    return CostEstimate(
        n=program.n,
        coupled=bool(plan.output_coupling),
        effort=round(effort * people),
        fewest_rows=0 if plan.selection or plan.levels else most_rows if layout.shape == "long" and all_followed else 1,
        most_rows=round(most_rows * people),
        row_bytes=sum(field.type.bit_width for field in schema) / _BITS_PER_BYTE,
        held_bytes=int(_BYTES_PER_VALUE * held * people),
    )
