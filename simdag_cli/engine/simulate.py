"""Runs a plan, block by block."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.back_end import choose_accelerator, goes_native, steps_taken
from simdag_cli.engine.baseline import draw_baseline
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.fused_clock import NearTie
from simdag_cli.engine.history import History, Request
from simdag_cli.engine.levels import people_of, people_per_unit
from simdag_cli.engine.lingering import LingererSuspected
from simdag_cli.engine.recorder import Recorder, TooManySpells
from simdag_cli.engine.skipping import skip_through
from simdag_cli.engine.stepping import records_every_step, start_clocks, step_through
from simdag_cli.expr.frame import Accelerator, Population
from simdag_cli.expr.ops import Lookback

# Arrays of this many people stay in the processor's cache.
_PEOPLE_IN_CACHE = 36_000
# A step has a fixed cost and little to do for each person, so it pays to take somewhat more at once.
_PEOPLE_PER_STEP = 50_000
# Native loops make few temporary arrays, so more people fit.
_PEOPLE_PER_LOOP = 50_000
_VALUES_IN_MEMORY = 10_000_000
_FEWEST_PEOPLE = 64
_FEWEST_TO_RELAY = 12
# Memory is counted in values of 8 bytes. A spell has its person and start, and an index while rows are made of it.
_VALUES_PER_SPELL = 3
# On average, since many variables are booleans or codes.
_VALUES_PER_VARIABLE = 0.5
# A td node's state, clock and budget.
_VALUES_PER_TD_NODE = 3
# A block may outgrow its memory by this factor before it is given up.
_OVERSHOOT_ALLOWED = 2
# It was then unfinished, so its people are taken to have this many times the spells seen.
_SPELLS_PER_SEEN = 4


def simulate(plan: Plan, request: Request, block: Block, most_spells: float = math.inf, to_come: int = 0) -> History:
    """The history of one block. In a coupled plan, that must be one whole replicate.

    `to_come` is the number of people in later blocks, who share the cost of compiling.
    """
    size = round(block.size * people_per_unit(plan, block.n))
    accelerator = choose_accelerator(plan, request, size, size + to_come)
    may_linger = True
    while True:  # each short cut fails at most once
        try:
            return _history(plan, request, block, most_spells, accelerator, may_linger)
        except NearTie:
            accelerator = None
        except LingererSuspected:
            may_linger = False


def _history(
    plan: Plan, request: Request, block: Block, most_spells: float, accelerator: Accelerator | None, may_linger: bool
) -> History:
    with np.errstate(all="ignore"):
        tabulates = request.engine.quantiles == "table"
        if plan.levels:
            population, given = people_of(plan, block, tabulates=tabulates)
        else:
            population, given = block.population(accelerator, tabulates=tabulates), {}
        if not population.ids.size:
            return _of_nobody(plan, request, population)
        baseline = draw_baseline(plan, population, accelerator, given)
        if len(plan.td_nodes) >= _FEWEST_TO_RELAY and plan.skips(request.engine.stepwise):
            from simdag_cli.engine.relay import pays, relay

            if pays(plan, request) and (history := relay(plan, request, baseline, most_spells)):
                return history
        if plan.pace.drifts and not (plan.continuous or request.engine.stepwise):
            from simdag_cli.engine.drift.run import skip_through_drift

            if history := skip_through_drift(plan, request, baseline, most_spells):
                return history
        recorder = Recorder(request, baseline, most_spells)
        for network in plan.networks:
            recorder.note_edges(baseline, network.name)
        if plan.continuous:
            from simdag_cli.engine.continuous import run_continuously

            run_continuously(Cohort(plan, baseline), request, recorder, baseline)
        elif plan.td_nodes:
            _run_in_steps(Cohort(plan, baseline), request, recorder, may_linger)
        return recorder.history()


def _of_nobody(plan: Plan, request: Request, population: Population) -> History:
    """The history of a block whose units are all empty."""
    nothing = np.empty(0)
    baseline, values = dict.fromkeys(plan.baseline_variables, nothing), dict.fromkeys(request.reads, nothing)
    return History(population, baseline, np.zeros(1, np.intp), nothing, nothing, values)


def _run_in_steps(cohort: Cohort, request: Request, recorder: Recorder, may_linger: bool) -> None:
    start_clocks(cohort, request)
    if cohort.plan.skips(request.engine.stepwise):
        skip_through(cohort, request, recorder, cohort.plan.td_nodes)
    else:
        step_through(cohort, request, recorder, may_linger=may_linger)


def histories(plan: Plan, request: Request, whole: Block, block_size: int | None = None) -> Iterator[History]:
    """The histories of `whole`, in order, in blocks that fit the cache and the memory. Small replicates share one."""
    return (history for _, history in simulated_blocks(plan, request, whole, block_size) if history.size)


def simulated_blocks(
    plan: Plan, request: Request, whole: Block, block_size: int | None = None
) -> Iterator[tuple[Block, History]]:
    """The same, each with its block. With `levels`, a block may have nobody in it."""
    per_unit = people_per_unit(plan, whole.n)
    is_dense = records_every_step(request) and not request.last_only and bool(plan.visits or not plan.continuous)
    spells: float = (len(request.times or ()) or request.max_t) if is_dense else 1
    replicates, ids = whole.replicates, whole.ids
    while replicates:
        size = len(whole.ids) if plan.coupling else block_size
        size = size or math.ceil(_block_size(plan, request, spells, math.ceil(len(ids) * per_unit)) / per_unit)
        count = max(size // len(ids), 1) if ids == whole.ids else 1
        block = replace(whole, replicates=replicates[:count], ids=ids[:size])
        people = block.size * per_unit
        can_shrink = (
            not plan.coupling and not block_size and block.size > 1 and people > 2 * (_FEWEST_PEOPLE + per_unit - 1)
        )
        most_spells = _OVERSHOOT_ALLOWED * _VALUES_IN_MEMORY / _values_per_spell(request) if can_shrink else math.inf
        to_come = round((len(ids) + (len(replicates) - 1) * len(whole.ids) - block.size) * per_unit)
        try:
            history = simulate(plan, request, block, most_spells, to_come)
        except TooManySpells:
            # How many events people have shows only as they are simulated.
            spells = _SPELLS_PER_SEEN * most_spells / people
            continue
        ids = ids[size:]
        if not ids:
            replicates, ids = replicates[count:], whole.ids
        spells = len(history.start) / history.size if history.size else spells
        yield block, history


def _values_per_spell(request: Request) -> float:
    """The memory that one spell takes, in the history and while rows are made of it."""
    return _VALUES_PER_SPELL + _VALUES_PER_VARIABLE * len(request.reads)


def _block_size(plan: Plan, request: Request, spells: float, people: int) -> int:
    """How many people to simulate at once, if each has about so many `spells`. All blocks are of one size."""
    per_person = spells * _values_per_spell(request)
    per_person += _VALUES_PER_VARIABLE * len(plan.baseline_variables) + _VALUES_PER_TD_NODE * len(plan.td_nodes)
    per_person += sum(min(depth, request.max_t) for depth in plan.history.values())
    per_person += sum(min(term.detail_as(Lookback).window or 1, request.max_t) for term in plan.lookbacks)
    only_events = all(variable.role != "value" for variable in plan.td_variables.values())
    most = (
        _PEOPLE_PER_STEP
        if plan.td_nodes and only_events and not plan.skips(request.engine.stepwise)
        else _PEOPLE_IN_CACHE
    )
    is_all_loops = not plan.td_nodes or steps_taken(plan, request.max_t) > 0
    if is_all_loops and people > most and goes_native(plan, request, people):
        most = _PEOPLE_PER_LOOP
    size = int(min(max(_VALUES_IN_MEMORY / per_person, _FEWEST_PEOPLE), most))
    return size if size >= people else math.ceil(people / math.ceil(people / size))
