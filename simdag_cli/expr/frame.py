"""What an expression or a sampler sees: some people, at some time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Diagnostic, Location, RunFault
from simdag_cli.expr.values import Floats, Rows, Value, pick
from simdag_cli.numerics import keyed
from simdag_cli.numerics.distributions.normal import normal_quantile
from simdag_cli.records import record

# The last two are for the output alone: the time of the last onset, and the time from which the next may come.
Role = Literal["value", "state", "time", "since", "count", "onset", "free"]
Evaluate = Callable[["Frame"], Value]


@dataclass(frozen=True)
class Read:
    """A reference to a variable of a node.

    `when` is `baseline`; `current` or `previous` for a td node above or below the reader; `lag` for `lag` steps back;
    or `own` for a value that the reading node itself supplies. `unset` says that it is NA until its first update.
    """

    variable: str
    node: str
    when: Literal["baseline", "current", "previous", "lag", "own"] = "baseline"
    role: Role = "value"
    lag: int = 0
    unset: bool = False
    of_a_visit: bool = False  # in continuous time, a stepped value, which holds still between visits
    natural_of: str = ""  # the variable whose natural value an intervention supplies as its `own`


@record
class Population:
    """The people of one block, who may come from several replicates of `n` people each.

    `words` are the two words of each person's replicate digest; they and `replicates` are scalars in a block of one
    replicate. `cache` holds whatever is worth working out only once for the block.
    """

    n: int
    ids: NDArray[np.int64]
    replicates: Value
    words: tuple[Value, Value]
    keys: keyed.Keys
    cache: dict[Hashable, Any] = field(default_factory=dict)
    warnings: dict[Hashable, Diagnostic] = field(default_factory=dict)
    tabulates: bool = False  # whether slow quantiles may come from tables
    noun: str = "person"  # while the sizes of levels are drawn, these are the units of a level


class Accelerator(ABC):
    """A quicker way to some of NumPy's results, bit for bit. The native back end is one.

    `term`, `draw` and `spend` return None where NumPy must do the work: for what has no kernel,
    and for whatever is out of the ordinary, such as an NA or a parameter outside its range.
    """

    @abstractmethod
    def over_time(self) -> "Accelerator":
        """The accelerator for the same people after baseline."""

    @abstractmethod
    def unit_keys(self, first: Value, second: Value, units: Value) -> keyed.Keys: ...

    @abstractmethod
    def uniforms(self, keys: keyed.Keys, stream: int, counter: int) -> Floats: ...

    @abstractmethod
    def normals(self, keys: keyed.Keys, stream: int, counter: int) -> Floats:
        """The standard normal quantiles of those uniforms."""

    @abstractmethod
    def polynomials(self, table: Any, u: Floats) -> Floats:
        """The values of `QuantileTable.polynomials`."""

    @abstractmethod
    def without(self, values: Value, gaps: Rows) -> Value:
        """An array without the entries at a few positions, which rise."""

    @abstractmethod
    def term(self, term: Any, frame: "Frame") -> Value:
        """The value of a `Term`."""

    @abstractmethod
    def draw(self, draw: Any, frame: "Frame") -> Value:
        """The values of a `Quantile`."""

    @abstractmethod
    def spend(self, trials: Any, frame: "Frame", budget: Value, free: Value, margin: int) -> Sequence[Value] | None:
        """Estimates of the budgets after a step of `Trials`, and the positions of those at most `margin`."""


class Frame(ABC):
    """Some people at some time, for whom terms and samplers are evaluated.

    `rows` says which of the population are here (None: all). `time` is one value, or one per
    person.
    """

    population: Population
    rows: Rows | None
    size: int
    time: Value
    accelerator: Accelerator | None = None

    @abstractmethod
    def read(self, read: Read) -> Value: ...

    def hoisted(self, evaluate: Evaluate) -> Value:
        """The value of something that does not change over time."""
        return evaluate(self)

    def looked_back(self, lookback: Hashable) -> Value:
        """The value of the `history` term with this detail. Only people who are being stepped have one."""
        raise NotImplementedError

    def across(self, evaluate: Evaluate) -> Value:
        """The value of something that must see everyone who is still followed, such as a mean."""
        return evaluate(self)

    @property
    def ids(self) -> Value:
        return pick(self.population.ids, self.rows)

    @property
    def keys(self) -> keyed.Keys:
        keys: keyed.Keys = pick(self.population.keys, self.rows)
        return keys

    @property
    def draws_by_keys(self) -> bool:
        """Whether the uniforms follow from `keys` and the time, so that an accelerator may make them."""
        return type(self).uniform is Frame.uniform

    def uniform(self, stream: int) -> Floats:
        """Each person's uniform number for this step, at baseline or on the stepping path."""
        return (self.accelerator or keyed).uniforms(self.keys, stream, int(self.time))

    def normal(self, stream: int) -> Floats:
        """The standard normal quantile of that number."""
        if self.accelerator and self.draws_by_keys:
            return self.accelerator.normals(self.keys, stream, int(self.time))
        return normal_quantile(self.uniform(stream))

    def subset(self, chosen: Rows | None, own: Mapping[str, Value] | None = None, time: Value = None) -> "Frame":
        """Some of these people (None: all; repeats are allowed), with `own` values and perhaps another time."""
        return _Subset(self, chosen, own or {}, time)

    def when(self, index: int) -> str:
        """The time of one of these people, for a message."""
        time = float(self.time[index] if self.time.ndim else self.time)
        if not time:
            return "at baseline"
        return f"at step {int(time)}" if time.is_integer() else f"at time {round(time, 9):g}"

    def whom(self, index: int) -> str:
        return f"{self.population.noun} {self.ids[index]} {self.when(index)}"

    def fault(self, index: int, message: str, location: Location, hint: str = "") -> RunFault:
        replicates = pick(self.population.replicates, self.rows)
        replicate = int(replicates[index] if replicates.ndim else replicates)
        return RunFault([Diagnostic(message, location, hint)], replicate)


class _Subset(Frame):
    """Some of the people of another frame."""

    def __init__(self, whole: Frame, chosen: Rows | None, own: Mapping[str, Value], time: Value) -> None:
        self._whole, self._chosen, self._own = whole, chosen, own
        self.population, self.accelerator = whole.population, whole.accelerator
        self.rows = chosen if whole.rows is None else pick(whole.rows, chosen)
        self.size = whole.size if chosen is None else len(chosen)
        self.time = pick(whole.time, chosen) if time is None else time

    def read(self, read: Read) -> Value:
        if read.when == "own" and read.variable in self._own:
            return self._own[read.variable]
        return pick(self._whole.read(read), self._chosen)

    def hoisted(self, evaluate: Evaluate) -> Value:
        return pick(self._whole.hoisted(evaluate), self._chosen)

    def looked_back(self, lookback: Hashable) -> Value:
        return pick(self._whole.looked_back(lookback), self._chosen)

    def across(self, evaluate: Evaluate) -> Value:
        if self._chosen is None:
            return self._whole.across(lambda everyone: evaluate(self if everyone is self._whole else everyone))
        return pick(self._whole.across(evaluate), self._chosen)
