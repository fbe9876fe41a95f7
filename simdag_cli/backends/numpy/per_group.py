"""Finds the groups of a node with `per`. A group's noise is keyed by its value, so no block can change it."""

from dataclasses import replace

import numpy as np

from simdag_cli.backends.numpy.group_effects import units_of
from simdag_cli.backends.numpy.terms import evaluate, hoisting, lenient_evaluator
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import NA, Rows, Value, has_na, is_na, pick, show, spread
from simdag_cli.numerics import keyed
from simdag_cli.samplers.sampler import PerGroup

# Sets the keys of groups apart from those of the people with the same numbers.
_OF_GROUPS = np.uint64(keyed.digest("per")[0])


def group_keys(group: Term, values: Value, frame: Frame) -> keyed.Keys:
    """The key of each person's group. A label is keyed by its text, whatever the order of the levels."""
    first, second = (pick(word, frame.rows) for word in frame.population.words)
    if group.type.levels:
        words = np.array([keyed.digest(text)[0] for text in group.type.levels], np.uint64)
        return keyed.unit_keys(first ^ _OF_GROUPS, second, words.take(np.nan_to_num(values).astype(np.intp)))
    return keyed.unit_keys(first ^ _OF_GROUPS, second, units_of(values))


class Groups:
    """The groups among the people of a frame. Whoever has NA for a group is in none.

    `frame` has one member of each, who draws with the group's key. Raises `RunFault` if the
    members of a group differ in something that the node reads.
    """

    def __init__(self, form: PerGroup, people: Frame) -> None:
        values = spread(hoisting(form.group)(people), people.size)
        self._size, self._members = people.size, np.flatnonzero(~is_na(values)) if has_na(values) else None
        keys = pick(group_keys(form.group, values, people), self._members)
        firsts, self._group_of = _distinct(keys) if form.needs_everyone else _runs(keys)
        leaders = firsts if self._members is None else self._members[firsts]
        for term in form.unproven:
            self._check(form, term, people, leaders)
        self.frame = people.subset(leaders)
        own_keys = np.zeros_like(people.population.keys)
        own_keys[self.frame.rows] = keys[firsts]
        self.frame.population, self.frame.accelerator = replace(people.population, keys=own_keys), None

    def handed_out(self, values: Value) -> Value:
        """Each person's value, given each group's."""
        of_members = spread(values, self.frame.size).take(self._group_of)
        if self._members is None:
            return of_members
        result = np.full(self._size, NA)
        result[self._members] = of_members
        return result

    def _check(self, form: PerGroup, term: Term, people: Frame, leaders: Rows) -> None:
        values = spread(lenient_evaluator(term)(people), people.size)
        own, leading = pick(values, self._members), values[leaders][self._group_of]
        if (differs := (own != leading) & ~(is_na(own) & is_na(leading))).any():
            at = int(np.argmax(differs))
            leader, other = leaders[self._group_of[at]], at if self._members is None else int(self._members[at])
            group, where = form.group, "the replicate"
            if group.constant is None:
                where = f"{group.span.text} {show(spread(evaluate(group, people), people.size)[other], group.type)}"
            message = (
                f"`{form.node}` is drawn once for {where}, but `{term.span.text}` differs within it: it is "
                f"{show(values[leader], term.type)} for person {people.ids[leader]}, "
                f"and {show(values[other], term.type)} for {people.whom(other)}"
            )
            hint = "read only what the group shares, such as other nodes with this `per`; `per: .id` draws for each"
            raise people.fault(other, message, term.span.location(), hint)


def _runs(keys: keyed.Keys) -> tuple[Rows, Rows]:
    """Where each run of one key begins, and each person's run. A group that has several draws the same in each."""
    begins = np.ones(len(keys), np.bool_)
    begins[1:] = keys[1:] != keys[:-1]
    return np.flatnonzero(begins), np.cumsum(begins) - 1


def _distinct(keys: keyed.Keys) -> tuple[Rows, Rows]:
    """The first member of each group, in the order of the people, and each person's group."""
    _, firsts, group_of = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[group_of]
