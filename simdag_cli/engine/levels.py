"""Makes the people of a block whose `ids` are units of the first level, such as schools."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simdag_cli.backends.numpy.cache import built_once
from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.compiler.plan import Plan, PlannedLevel
from simdag_cli.engine.baseline import Baseline, draw_node
from simdag_cli.engine.blocks import Block
from simdag_cli.errors import SpecError
from simdag_cli.expr.frame import Population
from simdag_cli.expr.values import Rows, Value, pick, spread
from simdag_cli.numerics import keyed

_UNITS_IN_A_TRIAL = 200
_PEOPLE_COUNTED_AT_ONCE = 500_000
_REPLICATES_REMEMBERED = 64

# How many units each level below the first has, up to some point of a replicate.
_Counts = tuple[int, ...]


class Units(NamedTuple):
    """The units of one level, and the variables that are known for each of them."""

    population: Population
    values: dict[str, Value]


def people_of(plan: Plan, block: Block, *, tabulates: bool) -> Units:
    """The people in a block's units, with the level columns and the nodes that the sizes have read."""
    known = _counts_known(plan.levels[0])(block.seed, block.salt, block.replicates[0], tabulates)
    # Units are numbered through the replicate, so those of earlier blocks must be counted, though not simulated.
    start = max([one for one in list(known) if one <= block.ids.start], default=1)
    counts = known.get(start, (0,) * len(plan.levels))
    while start < block.ids.start:
        step = max(int(_PEOPLE_COUNTED_AT_ONCE / people_per_unit(plan, block.n)), 1)
        earlier = replace(block, ids=range(start, min(start + step, block.ids.start)))
        start, counts = earlier.ids.stop, _descend(plan, earlier, counts, tabulates)[2]
    units, sizes, after = _descend(plan, block, counts, tabulates)
    if len(block.replicates) == 1:
        known[block.ids.stop] = after
    return _within(units, sizes, counts[-1], "person")


@built_once
def _counts_known(level: PlannedLevel) -> Callable[..., dict[int, _Counts]]:
    """For a replicate of one plan, the counts before each first-level unit at which a block has ended."""
    return lru_cache(_REPLICATES_REMEMBERED)(lambda *replicate: {})


def people_per_unit(plan: Plan, n: int) -> float:
    """About how many people each of the n units has, and at least 1. It bears on sizes of blocks, never on data."""
    if not plan.levels or not n:
        return 1
    count, known = min(n, _UNITS_IN_A_TRIAL), _means_known(plan.levels[0])
    if count not in known:
        known[count] = _mean_size(plan, count)
    return known[count]


@built_once
def _means_known(level: PlannedLevel) -> dict[int, float]:
    return {}


def _mean_size(plan: Plan, count: int) -> float:
    try:
        with np.errstate(all="ignore"):
            counts = _descend(plan, Block(0, count, range(1, 2), range(1, count + 1)), (0,) * len(plan.levels), False)[
                2
            ]
    except SpecError:
        return 1  # the run itself reports it, if it happens there too
    return max(counts[-1] / count, 1)


def _descend(plan: Plan, block: Block, before: _Counts, tabulates: bool) -> tuple[Units, Rows, _Counts]:
    """The units of the last level but one, the number of people in each, and the counts after the block."""
    units = Units(replace(block.population(tabulates=tabulates), noun=plan.levels[0].above), {})
    after = []
    for level, count in zip(plan.levels, before, strict=True):
        units.values[level.above] = units.population.ids
        sizes = _sizes(plan, level, units)
        after.append(count + int(sizes.sum()))
        if level is not plan.levels[-1]:
            units = _within(units, sizes, count, level.name)
    return units, sizes, tuple(after)


def _sizes(plan: Plan, level: PlannedLevel, units: Units) -> Rows:
    """How many units of a level each of those above has. The nodes that this reads join their values."""
    if not units.population.ids.size:
        return np.empty(0, np.intp)
    frame = Baseline(plan, units.population)
    frame.values = units.values
    for node in level.nodes:
        draw_node(node, frame)
    sizes: Rows = spread(checked(level.size, frame), frame.size).astype(np.intp)
    return sizes


def _within(above: Units, sizes: Rows, before: int, noun: str) -> Units:
    """The units within those above, numbered on from `before` in each replicate."""
    parents, population = np.repeat(np.arange(len(sizes)), sizes), above.population
    replicates = pick(population.replicates, parents)
    ids = np.arange(before + 1, before + 1 + len(parents), dtype=np.int64)
    if replicates.ndim:
        ids -= np.searchsorted(replicates, replicates)
    words = pick(population.words[0], parents), pick(population.words[1], parents)
    keys, n = keyed.unit_keys(*words, ids), int(ids.max(initial=0))
    population = replace(population, n=n, ids=ids, replicates=replicates, words=words, keys=keys, cache={}, noun=noun)
    return Units(population, {name: values.take(parents) for name, values in above.values.items()})
