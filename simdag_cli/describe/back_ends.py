"""Says which back end a run would use for each node, and why."""

import math
from collections.abc import Iterator

from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.compiler.program import Program
from simdag_cli.engine import back_end
from simdag_cli.engine.stepping import fuses_trials
from simdag_cli.errors import listing
from simdag_cli.samplers.draws import LookUp, Quantile, TermValue
from simdag_cli.samplers.events import Trials
from simdag_cli.samplers.sampler import Sampler, Separate


def back_end_lines(program: Program) -> Iterator[str]:
    """The lines of `explain` for a run with `--engine auto`."""
    plan, replicates = program.plan, program.replicates or 1
    if not (draws := back_end.draws_per_person(plan, program.max_t or 0) * replicates):
        yield "NumPy, since no node is drawn for everyone at baseline or at every step."
        return
    fewest = back_end.FEWEST_PEOPLE if plan.coupling else back_end.FEWEST_PEOPLE / replicates
    repaying = math.ceil(max(back_end.DRAWS_TO_REPAY / draws, fewest))
    roughly = f"about n = {round(repaying, 2 - len(str(repaying))):,}"
    if (program.n or 0) < repaying:
        yield f"NumPy, since compiling native loops pays only from {roughly}."
    elif obstacle := back_end.native_obstacle():
        yield f"NumPy. Native loops would be quicker, but {obstacle}"
    else:
        yield f"Native loops, since compiling them pays from {roughly}. The data are the same."
        groups: dict[str, list[str]] = {}
        for node in (*plan.nodes, *plan.td_nodes):
            name = f"{node.name} at t = 0" if node.name in plan.start_sources and not node.time_dependent else node.name
            groups.setdefault(_how_it_runs(node, plan), []).append(name)
        yield from (f"  {', '.join(names)}: {how}" for how, names in groups.items())


def _how_it_runs(node: PlannedNode, plan: Plan) -> str:
    from simdag_cli.backends.native import routines

    process, routine = node.process, None
    if node.time_dependent and plan.skips():
        return "NumPy goes from one change to the next"
    if node.time_dependent and plan.pace.drifts:
        return "NumPy skips through time, where that is quicker than stepping"
    if isinstance(process, Trials):
        if not fuses_trials(node, plan):
            return "NumPy, since the chance is fixed or is looked up in a table"
        routine = routines.trials_routine(process)
    elif isinstance(process, Sampler) and isinstance(process.form, Separate) and len(process.form.draws) == 1:
        draw = process.form.draws[0]
        draw = draw.position if isinstance(draw, LookUp) else draw
        if isinstance(draw, Quantile):
            routine = (routines.step_draw_routine if node.time_dependent else routines.baseline_draw_routine)(draw)
        elif isinstance(draw, TermValue):
            routine = routines.term_routine(draw.term)
    if routine is None:
        return "NumPy, for want of a kernel; any noise, arithmetic and quantile tables within are native"
    if routine.left_to_numpy:
        return f"one loop, with {listing(dict.fromkeys(routine.left_to_numpy))} from NumPy"
    return "one loop"
