"""Runs a plan, block by block."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.baseline import draw_baseline
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.history import History, Request
from simdag_cli.engine.recorder import Recorder
from simdag_cli.engine.skipping import skip_through
from simdag_cli.engine.stepping import step_through

# Arrays of this many people stay in the processor's cache.
_PEOPLE_IN_CACHE = 16_384
# A step has a fixed cost and little to do for each person, so it pays to take more at once.
_PEOPLE_PER_STEP = 131_072
_VALUES_IN_MEMORY = 12_000_000
_FEWEST_PEOPLE = 64
_CHANGES_ASSUMED_IN_CONTINUOUS_TIME = 1_000


def skips(plan: Plan, request: Request) -> bool:
    return plan.continuous or (plan.pace.obstacle is None and not request.stepwise)


def simulate(plan: Plan, request: Request, block: Block) -> History:
    """The history of one block. In a coupled plan, that must be one whole replicate."""
    with np.errstate(all="ignore"):
        baseline = draw_baseline(plan, block.population())
        recorder = Recorder(request, baseline)
        for network in plan.networks:
            recorder.note_edges(baseline, network.name)
        if plan.continuous:
            from simdag_cli.engine.continuous import run_continuously

            run_continuously(Cohort(plan, baseline), request, recorder, baseline)
        elif plan.td_nodes:
            (skip_through if skips(plan, request) else step_through)(Cohort(plan, baseline), request, recorder)
        return recorder.history()


def histories(plan: Plan, request: Request, whole: Block, block_size: int | None = None) -> Iterator[History]:
    """The histories of `whole`, in order, in blocks that fit the cache and the memory. Small replicates share one."""
    spells = 1.0 if request.last_only else _CHANGES_ASSUMED_IN_CONTINUOUS_TIME if plan.continuous else request.max_t
    replicates, ids = whole.replicates, whole.ids
    while replicates:
        size = len(whole.ids) if plan.coupling else block_size or _block_size(plan, request, spells)
        count = max(size // len(ids), 1) if ids == whole.ids else 1
        history = simulate(plan, request, replace(whole, replicates=replicates[:count], ids=ids[:size]))
        ids = ids[size:]
        if not ids:
            replicates, ids = replicates[count:], whole.ids
        spells = len(history.start) / history.size
        yield history


def _block_size(plan: Plan, request: Request, spells: float) -> int:
    """`spells` is how many each person is expected to have: at first the worst case, and then as last seen."""
    per_person = spells * (len(request.reads) + 1) / 2 + len(plan.baseline_variables) + 5 * len(plan.td_nodes)
    per_person += sum(min(depth, request.max_t) for depth in plan.history.values())
    only_events = all(variable.role != "value" for variable in plan.td_variables.values())
    most = _PEOPLE_PER_STEP if plan.td_nodes and only_events and not skips(plan, request) else _PEOPLE_IN_CACHE
    return int(min(max(_VALUES_IN_MEMORY / per_person, _FEWEST_PEOPLE), most))
