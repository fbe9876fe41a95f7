"""Draws the values that hold from t = 0."""

from collections.abc import Mapping

import numpy as np

from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.compiler.plan import Missingness, Plan, PlannedNode
from simdag_cli.engine.networks import draw_network
from simdag_cli.engine.normals import Normals
from simdag_cli.expr.frame import Accelerator, Frame, Population, Read
from simdag_cli.expr.values import Floats, Value, is_true, spread
from simdag_cli.numerics import keyed
from simdag_cli.samplers.sampler import Sampler

_RESAMPLING = keyed.digest(".data", "row")[0]


class Baseline(Frame):
    """Everyone in a block at t = 0."""

    def __init__(self, plan: Plan, population: Population, accelerator: Accelerator | None = None) -> None:
        self.population, self.accelerator = population, accelerator
        self.rows = None
        self.size = len(population.ids)
        self.time = np.float64(0)
        self.values: dict[str, Value] = {}
        nodes = (step for step in plan.baseline_order if isinstance(step, PlannedNode))
        self._normals = Normals(population.keys, nodes, repeating=False)

    def read(self, read: Read) -> Value:
        return self.values[read.variable]

    def normal(self, stream: int) -> Floats:
        return super().normal(stream) if self.accelerator else self._normals.draw(stream, 0)


def blanks(missing: Missingness, frame: Frame) -> Value:
    """Whose cells are left blank. Where the chance is itself NA, the cell stays as it is."""
    return is_true(sample(missing.blank, frame)[0])


def draw_node(node: PlannedNode, frame: Baseline) -> None:
    for variable, value in zip(node.variables, sample(node.process_as(Sampler), frame), strict=True):
        frame.values[variable.name] = spread(value, frame.size)


def draw_baseline(
    plan: Plan, population: Population, accelerator: Accelerator | None, given: Mapping[str, Value]
) -> Baseline:
    """The variables that are `given` were drawn with the sizes of the levels, and are not drawn again."""
    frame = Baseline(plan, population, accelerator)
    frame.values |= given
    if plan.data is not None and plan.source.spec.data is not None:
        rows = population.ids - 1
        if plan.source.spec.data.resample:
            rows = (frame.uniform(_RESAMPLING) * plan.data.rows).astype(np.intp)
        frame.values = {column.name: plan.data.columns[column.name].values.take(rows) for column in plan.data_variables}
    for step in plan.baseline_order:
        if not isinstance(step, PlannedNode):
            draw_network(step, frame)
        elif step.variables[0].name not in given:
            draw_node(step, frame)
    for node in plan.nodes:
        if node.missing:
            frame.values[node.missing.key] = blanks(node.missing, frame)
    return frame
