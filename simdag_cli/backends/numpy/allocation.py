"""Evaluates the draws that share something out among all the people of a replicate."""

import numpy as np

from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.errors import RunFault
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import NA, Floats, Rows, Value, as_number, is_na, is_true, show, spread
from simdag_cli.numerics import keyed
from simdag_cli.samplers.draws import Allocation, WithoutReplacement


def without_replacement(draw: WithoutReplacement, frame: Frame) -> Value:
    available = np.flatnonzero(draw.weights)
    if frame.size > len(available):
        message = f"`{draw.node}` has only {len(available):,} values to hand out to {frame.size:,} people"
        raise frame.fault(0, message, draw.place.location(), "add `replace: true`")
    # The values race with exponential times, which orders them as successive weighted draws would.
    u = keyed.uniforms(keyed.unit_keys(*frame.population.words, available), draw.stream, int(frame.time))
    return available[np.argsort(-np.log(u) / draw.weights[available], kind="stable")[: frame.size]]


def arms(allocation: Allocation, frame: Frame) -> Value:
    terms = [*allocation.strata, *filter(None, [allocation.cluster])]
    values = [spread(evaluate(term, frame), frame.size) for term in terms]
    known = np.ones(frame.size, np.bool_)
    for value in values:
        known &= ~is_na(value)
    if frame.size and known.all():
        return _arms_of_known(allocation, frame, values)
    result, rows = np.full(frame.size, NA), known.nonzero()[0]
    if rows.size:
        result[rows] = _arms_of_known(allocation, frame.subset(rows), [value[rows] for value in values])
    return result


def _arms_of_known(allocation: Allocation, frame: Frame, values: list[Value]) -> Value:
    """Each person's arm. `values` are those of the strata and then of the cluster, none of them NA."""
    stream, cluster = allocation.stream, allocation.cluster
    own_key = keyed.unit_keys(*frame.population.words, np.array([stream], np.uint64))
    own_key = keyed.unit_keys(own_key, 0, np.array([int(frame.time)]))
    keys = np.repeat(own_key, frame.size)
    for term, value in zip(allocation.strata, values, strict=False):
        keys = keyed.unit_keys(keys, 1, _identity(term, value))
    stratum_keys, stratum = np.unique(keys, return_inverse=True)
    ratio = _ratio_of_each(allocation, frame, stratum, values)
    if cluster is None:
        return _dealt(allocation, ratio, stratum, stratum_keys, frame.uniform(stream))
    clusters, first, member_of = np.unique(values[-1], return_index=True, return_inverse=True)
    if (strays := stratum != stratum[first][member_of]).any():
        index = int(np.argmax(strays))
        people = f"people {frame.ids[first[member_of[index]]]} and {frame.ids[index]}"
        message = f"cluster {show(values[-1][index], cluster.type)} spans strata: {people} differ in them"
        hint = "stratify by something that is the same throughout a cluster"
        raise frame.fault(index, message, cluster.span.location(), hint)
    lots = keyed.uniforms(keyed.unit_keys(own_key, 2, _identity(cluster, clusters)), stream)
    return _dealt(allocation, ratio, stratum[first], stratum_keys, lots)[member_of]


def _ratio_of_each(allocation: Allocation, frame: Frame, stratum: Rows, values: list[Value]) -> Floats:
    """The ratio of each stratum, as a row. Raises `RunFault` where one has none, or several, or fits no block."""
    from simdag_cli.numerics.balance import divides

    def fault(index: int, problem: str, hint: str) -> RunFault:
        levels = ".".join(show(value[index], term.type) for term, value in zip(allocation.strata, values, strict=False))
        where = f" in the stratum {levels}" if levels else ""
        return frame.fault(index, f"{problem}{where}, for {frame.whom(index)}", allocation.place.location(), hint)

    member = np.empty(stratum.max() + 1, np.intp)
    member[stratum] = np.arange(frame.size)
    ratio = np.full((len(member), len(allocation.ratios[0].parts)), NA)
    for entry in allocation.ratios:
        rows = np.arange(frame.size)
        if entry.condition:
            rows = rows[spread(is_true(evaluate(entry.condition, frame)), frame.size)]
        for arm, part in enumerate(entry.parts):
            shares = checked(part, frame.subset(rows))
            ratio[stratum[rows], arm] = shares
            if shares.ndim and (strays := shares != ratio[stratum[rows], arm]).any():
                hint = "add what it reads to `strata`"
                raise fault(rows[np.argmax(strays)], "`ratio` is not the same as for others", hint)
    if (lacking := np.isnan(ratio[:, 0])).any():
        raise fault(member[np.argmax(lacking)], "there is no `ratio`", "add an entry")
    for size in allocation.block_sizes:
        if not (fits := divides(size, ratio)).all():
            shares = ":".join(f"{part:g}" for part in ratio[np.argmin(fits)])
            problem = f"a block of {size} cannot be divided in the ratio {shares}"
            raise fault(member[np.argmin(fits)], problem, "each block size must fit every stratum's ratio")
    return ratio


def _dealt(allocation: Allocation, ratio: Floats, stratum: Rows, stratum_keys: keyed.Keys, lots: Floats) -> Rows:
    from simdag_cli.numerics.balance import balanced, permuted_blocks

    if allocation.block_sizes.size:
        return permuted_blocks(stratum, stratum_keys, allocation.block_sizes, ratio)
    return balanced(stratum, stratum_keys, lots, ratio)


def _identity(term: Term, values: Value) -> keyed.Keys:
    """A word for each value, which does not depend on the other values or on the order of the levels."""
    if term.type.kind == "label":
        levels: keyed.Keys = np.array([keyed.digest(level)[0] for level in term.type.levels], np.uint64)
        return levels[np.asarray(values, np.intp)]
    bits: keyed.Keys = (as_number(values) + 0.0).view(np.uint64)  # adding 0 turns -0 into 0
    return bits
