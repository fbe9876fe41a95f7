"""The data as a skeleton's expressions see them: who is there at each step, and what each name means."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simdag_cli.authoring.fit.columns import FitVariable
from simdag_cli.authoring.fit.formulas import respelt_tree
from simdag_cli.authoring.fit.skeleton import SkeletonNode
from simdag_cli.authoring.fit.visits import Visits
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.engine.blocks import Block
from simdag_cli.errors import Diagnostic, Location, listing, suggest
from simdag_cli.expr.binder import TIME_NAMES, Binder, Scope
from simdag_cli.expr.frame import Frame, Population, Read
from simdag_cli.expr.operators import chain
from simdag_cli.expr.syntax import Call, Name, Tree
from simdag_cli.expr.term import Term, literal, reading
from simdag_cli.expr.types import INTEGER, ValueType
from simdag_cli.expr.values import Floats, Rows, Value, as_number, level_text, pick
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.plugins.declarations import Declaration
from simdag_cli.plugins.functions import function_form


@dataclass(eq=False)
class FitNode:
    """One node under one name, which the skeleton may have spelt otherwise.

    `position` is its place among the td nodes, and None at baseline.
    """

    name: str
    written_name: str
    spec: SkeletonNode
    location: Location
    position: int | None = None
    outcomes: list[FitVariable] = field(default_factory=list)
    reads: frozenset[Read] = frozenset()  # known once its expressions are bound
    is_kept: bool = False  # for a starting value that the data do not show
    at_risk: Floats | None = None  # for an event node: 1, 0 or NaN at each step

    @property
    def type(self) -> str:
        return self.spec.type


class OwnedVariable(NamedTuple):
    """A variable and its node. A column of the spec's `data` has no node."""

    node: FitNode | None
    variable: FitVariable


@dataclass(eq=False)
class FitData:
    """The variables by their names in the fitted spec. `spellings` has those names for the skeleton's and the table's.

    A baseline node that is `pending` is computed when something first reads it. `unstarted` are the td variables
    that a formula needed at t = 0, where they had no value.
    """

    table: Table
    visits: Visits | None
    params: Mapping[str, Term]
    functions: Mapping[str, Declaration]
    diagnostics: list[Diagnostic]
    nodes: list[FitNode] = field(default_factory=list)
    baseline: dict[str, OwnedVariable] = field(default_factory=dict)
    td: dict[str, OwnedVariable] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    pending: dict[str, Callable[[], None]] = field(default_factory=dict)
    unstarted: set[str] = field(default_factory=set)

    @property
    def people(self) -> int:
        return self.visits.row_at.shape[1] if self.visits else self.table.rows

    @property
    def last_step(self) -> int:
        return len(self.visits.row_at) - 1 if self.visits else 0

    @cached_property
    def population(self) -> Population:
        return self.population_with(seed=0)

    def population_with(self, seed: int) -> Population:
        return Block(seed, self.people, range(1, 2), range(1, self.people + 1), "").population()

    def owned(self, read: Read) -> OwnedVariable:
        return (self.baseline if read.when == "baseline" else self.td)[read.variable]

    def has_start(self, name: str) -> bool:
        """Whether a td variable has a value at t = 0, from a baseline node or in the table."""
        return name in self.baseline or name in self.pending or not np.isnan(self.td[name].variable.values[0]).all()

    def frames(self, first_step: int | None) -> Iterator["VisitFrame"]:
        """The people seen at each step from this one on; or for None, everyone at baseline."""
        if first_step is None or not self.visits:
            yield VisitFrame(self, 0, None)
            return
        for step in range(first_step, self.last_step + 1):
            if (people := np.flatnonzero(self.visits.row_at[step] >= 0)).size:
                yield VisitFrame(self, step, people)

    def spellings_in(self, node: FitNode) -> Mapping[str, str]:
        """The spellings of columns that apply in a node.

        In a time-varying node, `t` is the time, whatever the columns are called.
        """
        reserved = () if node.position is None else (*TIME_NAMES, ".id")
        return {old: new for old, new in self.spellings.items() if old not in (*reserved, *self.params)}

    def binder(self, node: FitNode, diagnostics: list[Diagnostic]) -> Binder:
        return Binder(_FitScope(self, node), diagnostics)

    def bind(self, tree: Tree, node: FitNode, diagnostics: list[Diagnostic]) -> Term:
        return self.binder(node, diagnostics).bind(respelt_tree(tree, self.spellings_in(node)))

    def variable_named(self, name: str, node: FitNode) -> OwnedVariable | None:
        if node.position is not None and name in self.td:
            return self.td[name]
        if name in self.pending:
            self.pending[name]()
        return self.baseline.get(name)

    def dummy_named(self, name: str, node: FitNode) -> tuple[str, bool | float | str] | None:
        """The variable and the level of a name such as `Chigh`."""
        for length in range(len(name) - 1, 0, -1):
            found = self.variable_named(self.spellings.get(name[:length], name[:length]), node)
            for level in found.variable.levels if found else ():
                if level_text(level) == name[length:]:
                    return name[:length], level
        return None

    def note_starts_needed(self, reads: frozenset[Read], first_values: Value) -> None:
        """Notes the td variables for want of whose starting value something is NA for everyone at step 1."""
        if np.isnan(first_values).all():
            early = [read.variable for read in reads if read.when in ("previous", "lag")]
            self.unstarted.update(name for name in early if np.isnan(self.td[name].variable.values[0]).all())


def steps_back(read: Read) -> int:
    return read.lag + (read.when == "previous")


class VisitFrame(Frame):
    """Some people at one step, or with `rows` of None, everyone at baseline."""

    def __init__(self, data: FitData, step: int, rows: Rows | None) -> None:
        self.data, self.step, self.rows, self.time = data, step, rows, np.float64(step)
        self.population, self.size = data.population, data.people if rows is None else len(rows)

    def read(self, read: Read) -> Value:
        variable = self.data.owned(read).variable
        return variable.decoded(self._here(variable.values, read))

    def _here(self, values: Value, read: Read) -> Value:
        return pick(values if read.when == "baseline" else values[max(self.step - steps_back(read), 0)], self.rows)

    def is_unknown(self, reads: Iterable[Read]) -> NDArray[np.bool_]:
        """For whom one of these is NA only because the data have a gap, and would have a value in a simulation."""
        found = np.zeros(self.size, np.bool_)
        for read in reads:
            variable = self.data.owned(read).variable
            if variable.unknown is not None:
                found |= self._here(variable.unknown, read)
            elif read.when == "baseline" or self.step > steps_back(read) or self.data.has_start(read.variable):
                found |= np.isnan(self._here(variable.values, read))
        return found

    def hides_gap(self, terms: Iterable[Term]) -> NDArray[np.bool_]:
        """For whom a test for NA, such as `coalesce`, would mistake a gap in the data for an NA of the model."""
        parts = (part for term in terms for part in term.walk())
        tests = (part for part in parts if part.op in ("coalesce", "is.na") or "na" in part.keywords)
        return self.is_unknown({read for test in tests for read in test.reads})

    def numbers(self, term: Term) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.hides_gap([term]), np.nan, as_number(evaluate(term, self)))

    def outcome(self, variable: FitVariable) -> Floats:
        """A variable's own values here, with categories as positions in its levels."""
        return variable.values if self.rows is None else variable.values[self.step, self.rows]

    def table_rows(self) -> Rows:
        """The table's row for each of these people; at baseline in a long table, their last."""
        visits = self.data.visits
        if not visits:
            return np.arange(self.size)
        rows: Rows = visits.row_at.max(axis=0) if self.rows is None else visits.row_at[self.step, self.rows]
        return rows


_INSTEAD_OF = {
    "history": "keep the total in an `identity` node that adds to its own last value, or use `lag`",
    "noise": "the data do not hold it; read the variable itself",
}


def _refuse_call(binder: Binder, call: Call) -> Term:
    name = call.function.name
    raise call.span.fault(f"a node that reads `{name}()` cannot be fitted", _INSTEAD_OF[name])


class _FitScope(Scope):
    """Looks names up in the data.

    As in a spec, a time-varying node sees this step's value of the nodes above it, and the last
    step's of the others.
    """

    def __init__(self, data: FitData, node: FitNode) -> None:
        self.data, self.node, self.over_time = data, node, node.position is not None
        functions = (one for one in data.functions.values() if one.kind == "function")
        own = {one.name: function_form(one, f"node `{node.name}`") for one in functions}
        self.forms = {**dict.fromkeys(_INSTEAD_OF, _refuse_call), **own}

    def time_type(self, name: Name) -> ValueType:
        if not self.over_time:
            raise name.span.fault(f"a baseline node cannot read `{name.name}`")
        return INTEGER

    def check_lag(self, call: Call) -> None:
        if not self.over_time:
            super().check_lag(call)

    def resolve(self, name: Name, lag: int) -> Term:
        data, span = self.data, name.span
        if name.name in data.params:
            return replace(data.params[name.name], span=span)
        word = data.spellings.get(name.name, name.name)
        if found := data.variable_named(word, self.node):
            owner, when = found.node, self._when(found.node, lag)
            read = Read(word, owner.name if owner else word, when, lag=lag * (when == "lag"))
            return reading(read, found.variable.type, span)
        if dummy := data.dummy_named(word, self.node):
            return chain([self.resolve(Name(span, dummy[0]), lag), literal(dummy[1], span)], ["=="], span)
        if word in data.td:
            raise span.fault(
                f"a baseline node cannot read the time-varying node `{word}`", "move the reader to `td_nodes`"
            )
        hint = "add a node for that column" if word in data.table.names else suggest(word, [*data.baseline, *data.td])
        for node in data.nodes:
            if node.name == word and node.outcomes:
                hint = f"name one of its columns: {listing(one.column for one in node.outcomes)}"
        raise span.fault(f"the parent `{word}` is no variable of the skeleton", hint)

    def _when(self, owner: FitNode | None, lag: int) -> Literal["baseline", "current", "previous", "lag"]:
        if owner is None or owner.position is None or self.node.position is None:
            return "baseline"
        return "lag" if lag else "current" if owner.position < self.node.position else "previous"
