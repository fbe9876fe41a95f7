"""What every node type has, and what compiling one gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from simdag_cli import limits
from simdag_cli.expr.frame import Role
from simdag_cli.expr.term import invalid
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, OneOrMany, Some, VariableName, Whole
from simdag_cli.nodes.main_noise import given_noise
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.samplers.draws import TermValue
from simdag_cli.samplers.events import Process
from simdag_cli.samplers.sampler import Sampler, WhereKnown

# What a node with a fault compiles to. It never runs.
FAILED = Sampler.single(INVALID, TermValue(invalid(Expression("").span)))


class Node(SpecModel):
    """A node of any type. To add a type, subclass `SampledNode` and add a line to the registry."""

    is_event: ClassVar[bool] = False
    numbers_units: ClassVar[bool] = False  # whether it is the column of one of the `levels`
    compares_u: ClassVar[bool] = False  # whether its own `compile` deals with `u`

    type: str = Field(description="The kind of node.")
    name: OneOrMany[str] = Field([], description="The variable's name. A list of names makes independent copies.")
    copies: Whole | None = Field(
        None, ge=1, le=limits.NODES, description="Make this many nodes, as X1, X2 and so on. `.j` is a copy's number."
    )
    description: str = Field("", description="What the variable stands for.")
    latent: bool = Field(False, description="Other nodes can read it, but it is never written.")
    missing: Expression | None = Field(
        None, description="The chance that a written cell is left blank. Other nodes see the true value."
    )
    parents: Some[VariableName] = Field(
        [], description="The variables that it depends on. Those in its expressions need not be listed."
    )
    per: Expression | None = Field(
        None, description="Draw once for each value of this, such as a cluster, or once for the `.replicate`."
    )
    u: Expression | None = Field(None, description="The uniform to draw from, in place of the node's own noise.")
    paired: bool | None = Field(
        None, description="In an intervention, `false` gives it noise of its own, not that of the node it replaces."
    )

    _families: Mapping[str, list[str]] = {}

    @property
    def families(self) -> Mapping[str, list[str]]:
        """With `copies`, each name as it was written, and those of its copies. `name` then lists the copies."""
        return self._families

    def variables(self, context: Context) -> Sequence[tuple[str, Role]]:
        """The suffix that each of its variables adds to the node's name, and its role."""
        raise NotImplementedError

    def compile(self, context: Context) -> Process:
        """How the node gets its values. Faults go to the context, and what is returned then never runs."""
        raise NotImplementedError


class SampledNode(Node):
    """A node that is drawn afresh: once at baseline, or at every step."""

    def suffixes(self, context: Context) -> tuple[str, ...]:
        return ("",)

    def variables(self, context: Context) -> Sequence[tuple[str, Role]]:
        return [(suffix, "value") for suffix in self.suffixes(context)]

    def compile(self, context: Context) -> Sampler:
        raise NotImplementedError


def compile_node(node: Node, context: Context) -> Process:
    """Compiles a node of any type, with the parents that it only lists."""
    for parent in node.parents:
        context.listed(parent)
    noise = given_noise(node, node.u, context) if node.u and not node.compares_u else None
    if noise is None:
        return node.compile(context)
    sampler = node.compile(replace(context, given_noise=noise))
    assert isinstance(sampler, Sampler)
    return Sampler(sampler.types, WhereKnown(noise.u, sampler))


def value_of(expression: Expression, context: Context) -> Sampler:
    """The sampler that gives an expression's value."""
    term = context.term(expression)
    context.equation("X = value", value=term)
    return Sampler.single(term.type, TermValue(term))


def nested_sampler(node: Node, context: Context) -> Sampler:
    """Compiles a nameless node that stands within another."""
    if not isinstance(node, SampledNode):
        context.error(f"a `{node.type}` node cannot stand inside another node", node.place_of("type"))
        return FAILED
    sampler = compile_node(node, context)
    assert isinstance(sampler, Sampler)
    return sampler
