"""The plan: all that the engine needs to run a spec, and all that can be said about it beforehand."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from simdag_cli.expr.change_times import ChangeTimes, Obstacle
from simdag_cli.expr.frame import Read, Role
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import ValueType
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.context import NodeAnalysis
from simdag_cli.nodes.fields import Expression
from simdag_cli.records import record
from simdag_cli.samplers.events import Process
from simdag_cli.samplers.parameter import Parameter
from simdag_cli.samplers.sampler import Sampler
from simdag_cli.spec.source import Source

if TYPE_CHECKING:
    from simdag_cli.compiler.networks import PlannedNetwork
    from simdag_cli.inputs.tables.reader import Table
    from simdag_cli.samplers.selection import WrittenPeople

_Process = TypeVar("_Process", bound=Process)


@record
class Changes:
    """What a run changes in a spec.

    `do` applies on top of the named intervention. `unpaired` names the nodes whose replacements must
    share no noise with the model as it stands, since that model picks a subgroup.
    """

    params: Mapping[str, Expression] = field(default_factory=dict)
    intervention: Expression | None = None
    do: Mapping[str, Expression | Node] = field(default_factory=dict)
    unpaired: frozenset[str] = frozenset()
    scenario: str | None = None  # the scenario whose values are among these


@dataclass(frozen=True)
class Variable:
    name: str
    node: str
    type: ValueType
    role: Role = "value"


@record
class Missingness:
    """A node's `missing`. A cell is left blank where `blank` draws true, which is kept under `key`."""

    key: str
    blank: Sampler
    findings: NodeAnalysis


@record
class PlannedNode:
    """A compiled node. `process` says how it gets its values.

    `spec` is the node as written; under an intervention, `process` and `findings` are those of the intervention.
    """

    name: str
    spec: Node
    time_dependent: bool
    variables: tuple[Variable, ...]
    process: Process
    findings: NodeAnalysis
    intervened: bool = False
    missing: Missingness | None = None
    prevalent: Parameter | None = None  # of an event node: the kind of event that is under way at t = 0

    def process_as(self, kind: type[_Process]) -> _Process:
        """The process, where the caller knows its kind."""
        assert isinstance(self.process, kind), f"`{self.name}` has no {kind.__name__}"
        return self.process

    @property
    def state_type(self) -> ValueType:
        """The type of an event node's state."""
        assert not isinstance(self.process, Sampler), f"`{self.name}` is no event node"
        return self.process.state_type

    @cached_property
    def reads(self) -> frozenset[Read]:
        return frozenset(read for term in self.findings.terms for read in term.reads if read.when != "own")


@record
class PlannedLevel:
    """A level below the first. Each unit of the level `above` has `size` of its units.

    `nodes` are those that the size needs and no higher level's does, in the order of drawing.
    """

    name: str
    above: str
    size: Parameter
    nodes: tuple[PlannedNode, ...]


@record
class Start:
    """A td variable's value at t = 0: that of the baseline variable `source`, if it has one."""

    source: str | None
    value: Term


@record
class Pace:
    """When each td node and `remove_if` can change.

    `obstacle` is the first thing that does not hold still between foreseen changes. `lasting_obstacle` is the
    first that is not merely a chance that drifts with time, and so rules out skipping.
    """

    nodes: Mapping[str, ChangeTimes]
    removal: ChangeTimes
    obstacle: Obstacle | None
    lasting_obstacle: Obstacle | None

    @property
    def drifts(self) -> bool:
        """Whether all that changes at every step is chances that drift with time."""
        return self.obstacle is not None and self.lasting_obstacle is None


@record
class Plan:
    """A compiled spec, as plain data: it pickles, and equals any plan that holds the same.

    `nodes` are the baseline nodes as written; `baseline_order` has them, and the networks, in the order of drawing.
    `coupling` says why people depend on each other, if they do. `history` is how many steps to keep of a variable.
    """

    source: Source
    changes: Changes
    params: Mapping[str, Term]
    data: "Table | None"
    data_variables: tuple[Variable, ...]
    nodes: tuple[PlannedNode, ...]
    baseline_order: tuple["PlannedNode | PlannedNetwork", ...]
    td_nodes: tuple[PlannedNode, ...]
    networks: tuple["PlannedNetwork", ...]
    starts: Mapping[str, Start]
    remove_if: Term | None
    break_if: Term | None
    continuous: bool
    coupling: tuple[str, ...]
    history: Mapping[str, int]
    pace: Pace
    selection: "WrittenPeople | None" = None  # who is written, which is no part of the model
    lookbacks: tuple[Term, ...] = ()  # every `history` term
    levels: tuple[PlannedLevel, ...] = ()

    def __eq__(self, other: object) -> bool:
        from simdag_cli.compiler.comparing import same_data

        return same_data(self, other) if isinstance(other, Plan) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(node.name for node in (*self.nodes, *self.td_nodes)))

    @property
    def output_coupling(self) -> tuple[str, ...]:
        """Why a replicate's rows must be made all at once, if they must: the model's reasons, and the selection's."""
        reason = self.selection.coupling if self.selection else ""
        return (*self.coupling, reason) if reason else self.coupling

    def skips(self, stepwise: bool = False) -> bool:
        """Whether people are sure to jump from one change to the next. Where chances drift, the engine decides."""
        return self.continuous or (self.pace.obstacle is None and not stepwise)

    @property
    def node_terms(self) -> list[Term]:
        """The expressions of all nodes, at baseline and over time."""
        return [term for node in (*self.nodes, *self.td_nodes) for term in node.findings.terms]

    @cached_property
    def visits(self) -> tuple[PlannedNode, ...]:
        """The stepped nodes that stand beside events in continuous time."""
        return tuple(node for node in self.td_nodes if self.continuous and isinstance(node.process, Sampler))

    @cached_property
    def baseline_variables(self) -> dict[str, Variable]:
        drawn = (variable for node in self.nodes for variable in node.variables)
        return {variable.name: variable for variable in (*self.data_variables, *drawn)}

    @cached_property
    def start_sources(self) -> set[str | None]:
        """The baseline variables that are a td variable's value at t = 0."""
        return {start.source for start in self.starts.values()}

    @cached_property
    def td_variables(self) -> dict[str, Variable]:
        """An event node's state is here as `X_event`."""
        return {variable.name: variable for node in self.td_nodes for variable in node.variables}
