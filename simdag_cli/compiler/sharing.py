"""Proves that a term is the same for all members of a group, where that follows from the spec alone."""

from collections.abc import Hashable, Sequence

from simdag_cli.expr.frame import Read
from simdag_cli.expr.ops import PURE_OPS
from simdag_cli.expr.term import Term, Trait

# Beside the pure ops, those whose value follows from their arguments, the replicate and the time.
_FUNCTIONS_OF_ARGUMENTS = frozenset([*PURE_OPS, "time", "lookup", "random_effect", "plugin"])


def signature(term: Term) -> Hashable:
    """What two terms have in common if they are the same expression, wherever they were written."""
    if term.constant is not None:
        return term.type.levels, term.constant.tobytes()
    return term.op, term.detail, tuple(map(signature, term.args))


class Sharing:
    """What is known to decide each variable. People who agree in those terms agree in the variable."""

    def __init__(self) -> None:
        self._deciders: dict[tuple[str, bool], Sequence[Term] | None] = {}

    def note(self, variable: str, time_dependent: bool, deciders: Sequence[Term] | None) -> None:
        """None says that each person has noise of their own in it."""
        self._deciders[variable, time_dependent] = deciders

    def is_shared(self, term: Term, group: Term) -> bool:
        """Whether people with one value of `group` are sure to have one value of `term`."""
        own = signature(group)
        waiting, seen = [term], set[Read]()
        while waiting:
            part = waiting.pop()
            if part.constant is not None or (part.op == group.op and signature(part) == own):
                continue
            if part.op != "read":
                if part.op not in _FUNCTIONS_OF_ARGUMENTS or Trait.COUPLES in part.traits:
                    return False
                waiting += part.args
            elif part.read not in seen:
                seen.add(part.read)
                if (deciders := self._deciders_of(part.read)) is None:
                    return False
                waiting += deciders
        return True

    def _deciders_of(self, read: Read) -> Sequence[Term] | None:
        if read.when == "own" and not read.natural_of:
            return ()  # the node's value so far
        return self._deciders.get((read.variable, read.when != "baseline"))
