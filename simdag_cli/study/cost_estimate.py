"""How large one replicate of a program is, as far as that is known before it runs."""

from typing import NamedTuple

import pyarrow as pa

from simdag_cli.compiler.program import Program

# About how many steps' work a person takes where quiet steps are skipped.
_STEPS_WHEN_SKIPPING = 20
_ROWS_IN_CONTINUOUS_TIME = 100


class CostEstimate(NamedTuple):
    """All but `n` and `coupled` are for one person.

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
        return self.most_rows * self.row_bytes


def outline_of(program: Program, schema: pa.Schema, stepwise: bool) -> CostEstimate:
    plan, layout = program.plan, program.layout
    steps = _ROWS_IN_CONTINUOUS_TIME if plan.continuous else max(int(program.max_t), 1)
    is_stepped = not plan.skips(stepwise)
    effort = 1 + len(plan.nodes) + len(plan.td_nodes) * (steps if is_stepped else min(steps, _STEPS_WHEN_SKIPPING))
    most_rows = 1 if layout.shape in ("final", "wide") else len(layout.times) if layout.times else steps
    effort += len(schema) * (most_rows if layout.shape == "long" else 1) // 2
    all_followed = not (plan.remove_if or plan.break_if)
    held = 2 + len(plan.baseline_variables) / 8 + len(plan.td_nodes)
    if all_followed and layout.shape != "final" and not layout.times and not plan.continuous:
        noisy = {node.name for node in plan.td_nodes if node.findings.noises and not node.spec.is_event}
        held += steps * sum(one.variable.node in noisy and one.variable.type.kind == "number" for one in layout.td)
    return CostEstimate(
        n=program.n,
        coupled=bool(plan.coupling),
        effort=effort,
        fewest_rows=most_rows if layout.shape == "long" and all_followed else 1,
        most_rows=most_rows,
        row_bytes=sum(field.type.bit_width for field in schema) / 8,
        held_bytes=int(8 * held),
    )
