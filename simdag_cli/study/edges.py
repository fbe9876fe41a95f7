"""The edges of a replicate's networks, as a table."""

import numpy as np
import pyarrow as pa

from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.history import Request
from simdag_cli.engine.simulate import simulate
from simdag_cli.errors import Diagnostic, Location, fault, listing
from simdag_cli.expr.types import INTEGER, NUMBER, labelled
from simdag_cli.output.arrow import to_arrow
from simdag_cli.study.options import choose_seed, whole


def edge_table(program: Program, seed: int | None, replicate: int = 1, network: str | None = None) -> pa.Table:
    """The edges of one replicate's networks, by `.id`.

    The columns are `from` and `to`; with `network` if there are several, `.time` if one is dynamic, and
    `weight` if one has weights.
    """
    plan = program.plan
    names = [one.name for one in plan.networks]
    if not names:
        raise fault("the spec has no networks", Location(plan.source.document.file))
    if network is not None and network not in names:
        raise fault(f"unknown network `{network}`", Location("--network"), f"there are {listing(names)}")
    faults: list[Diagnostic] = []
    (seed, origin), replicate = choose_seed(plan.source, seed, faults), whole(replicate, "replicate", 1, faults) or 1
    raise_errors(faults)
    if origin == "drawn":
        raise fault("the edges depend on the seed", Location("--seed"), "give the seed of the run that they belong to")
    chosen = names if network is None else [network]
    is_dynamic = any(one.spec.dynamic for one in plan.networks if one.name in chosen)
    request = Request(program.max_t if is_dynamic else min(program.max_t, 1), last_only=True, edges=True)
    block = Block(seed, program.n, range(replicate, replicate + 1), range(1, program.n + 1))
    found = [edges for edges in simulate(plan, request, block).edges if edges[0] in chosen]
    if not found:
        raise fault("there is nobody to join, since all units are empty", hint="raise n, or the sizes")
    name, step, sources, targets, weights = zip(*found, strict=True)
    sizes, columns = [len(part) for part in sources], {}
    if len(chosen) > 1:
        columns["network"] = to_arrow(np.repeat([chosen.index(one) for one in name], sizes), labelled(chosen))
    if is_dynamic:
        columns[".time"] = to_arrow(np.repeat(step, sizes), INTEGER)
    columns["from"], columns["to"] = (to_arrow(np.concatenate(ends) + 1, INTEGER) for ends in (sources, targets))
    if any(part is not None for part in weights):
        filled = [np.full(size, np.nan) if part is None else part for part, size in zip(weights, sizes, strict=True)]
        columns["weight"] = to_arrow(np.concatenate(filled), NUMBER)
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))
