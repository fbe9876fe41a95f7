"""A sampler gives all the columns of a node. `backends/numpy/samplers.py` evaluates its forms."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import ValueType
from simdag_cli.expr.values import Value, is_na, recoding
from simdag_cli.places import Place
from simdag_cli.records import record
from simdag_cli.samplers.draws import Draw
from simdag_cli.samplers.parameter import Parameter


@record
class Sampler:
    """The types of a node's columns, in the order of its `suffixes`, and the form that draws them."""

    types: tuple[ValueType, ...]
    form: "SamplerForm"

    @staticmethod
    def single(value_type: ValueType, draw: Draw) -> "Sampler":
        """The sampler of a node with one column."""
        return Sampler((value_type,), Separate((draw,)))


@record
class Separate:
    """A draw for each column."""

    draws: tuple[Draw, ...]


@record
class Censoring:
    """A censoring time, which must not be negative. `place` is where its distribution is named."""

    time: Draw
    node: str
    place: Place


@record
class FollowedUp:
    """The earliest of some event times as far as follow-up shows it: a time, and perhaps a status.

    `length` is `end` minus `entry`, which is only checked.
    """

    causes: tuple[Draw, ...]
    censoring: Censoring | None
    entry: Parameter | None
    end: Parameter | None
    length: Parameter | None
    has_status: bool


@record
class LastCase:
    """For each person, the last branch whose condition holds; NA if none does.

    A condition may read the columns so far, under their `names`.
    """

    names: tuple[str, ...]
    conditions: tuple[Term, ...]
    branches: tuple[Sampler, ...]


@record
class ByStratum:
    """For each person, the branch of their stratum, or else the default; NA if a parent is.

    The conditions exclude each other. Without a default, someone in no stratum is a fault of `what`.
    """

    parents: tuple[Term, ...]
    conditions: tuple[Term, ...]
    branches: tuple[Sampler, ...]
    default: Sampler | None
    what: str
    place: Place
    hint: str


@record
class Demand:
    """What the values of an intervention on `node` must be: among `domain` if that is not empty.

    `words` say the same for a message.
    """

    node: str
    domain: tuple[int, ...]
    whole: bool
    allows_na: bool
    words: str
    place: Place

    def unmet(self, value: Value) -> Value:
        fits = np.isin(value, self.domain) if self.domain else value % 1 == 0 if self.whole else np.True_
        return ~(fits | is_na(value)) if self.allows_na else ~fits


# A table of the new code for each code, a check, or no change.
Conversion: TypeAlias = NDArray[Any] | Demand | None


@record
class Converted:
    """The columns of another sampler, each after its conversion."""

    inner: Sampler
    conversions: tuple[Conversion, ...]


@record
class Modified:
    """An intervention's `rule`, which reads the columns of the node's `natural` sampler under `names`."""

    natural: Sampler
    names: tuple[str, ...]
    rule: Sampler


@record
class WhereKnown:
    """The columns of another sampler, but NA for those whose `needed` is NA."""

    needed: Parameter
    inner: Sampler


@record
class PerGroup:
    """The columns of `inner`, drawn once for each value of `group`; NA for whoever has none.

    `unproven` is what `node` reads and the compiler could not show to be the same throughout a
    group. A form that `needs_everyone` checks that, or shares something out among the groups.
    """

    node: str
    group: Term
    inner: Sampler
    unproven: tuple[Term, ...]
    needs_everyone: bool


class PluginSampler(ABC):
    """Columns from the user's own function, which no back end can see into."""

    @abstractmethod
    def columns(self, frame: Frame) -> Sequence[Value]:
        """Calls the function for the people of a frame."""


SamplerForm: TypeAlias = (
    Separate | FollowedUp | LastCase | ByStratum | Converted | Modified | WhereKnown | PerGroup | PluginSampler
)


def widened(sampler: Sampler, types: Sequence[ValueType]) -> Sampler:
    """The same values in wider types. A label gets its code among the levels of its new type."""
    tables = tuple(
        recoding(own, wider) if wider.levels else None for own, wider in zip(sampler.types, types, strict=False)
    )
    is_unchanged = all(table is None for table in tables)
    return Sampler(tuple(types), sampler.form if is_unchanged else Converted(sampler, tables))
