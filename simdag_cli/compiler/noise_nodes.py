"""`noise(X)`: the uniform that X is drawn from.

Each X that is asked for gets a latent node of the name `noise(X)`, just before it, which draws that
very uniform. So lags, the order of nodes, the graph and every engine see an ordinary variable.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TypeGuard

from simdag_cli.compiler.names import Entry, Names
from simdag_cli.errors import SpecError, suggest
from simdag_cli.expr.binder import Binder
from simdag_cli.expr.calls import match
from simdag_cli.expr.indexing import position
from simdag_cli.expr.syntax import INDEX, Call, Name, Tree, subtrees
from simdag_cli.expr.term import Term, invalid
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.main_noise import lack_of_main_noise
from simdag_cli.nodes.registry import node_class
from simdag_cli.records import record
from simdag_cli.spec.source import Source

NOISE = "noise"


def noise_name(node: str) -> str:
    """The name of the latent node that holds a node's noise."""
    return f"{NOISE}({node})"


def _is_indexed(tree: Tree) -> TypeGuard[Call]:
    return isinstance(tree, Call) and tree.function.name == INDEX


def noise_arguments(tree: Tree) -> Iterator[Name]:
    """The X of each `noise(X)` or `noise(X[k])` in a tree."""
    for part in subtrees(tree):
        if isinstance(part, Call) and part.function.name == NOISE:
            given = (*part.arguments, *(value for _, value in part.keywords))
            targets = (one.arguments[0] if _is_indexed(one) else one for one in given)
            yield from (target for target in targets if isinstance(target, Name))


def nodes_with_noise_read(source: Source, settings: Mapping[str, Expression | Node]) -> set[str]:
    """The nodes whose noise a spec, or a run's further settings, read. Faults are reported on compiling."""
    found: set[str] = set()
    if NOISE in source.functions and source.functions[NOISE].kind == "function":
        return found
    expressions = list(source.spec.expressions())
    for setting in settings.values():
        expressions += setting.expressions() if isinstance(setting, Node) else [setting]
    for expression in expressions:
        if isinstance(expression.written, str) and NOISE in expression.written:
            with suppress(SpecError):
                found.update(argument.name for argument in noise_arguments(expression.tree))
    families = (node.families for node in (*source.spec.nodes, *source.spec.td_nodes) if found and not node.broken)
    return found | {copy for family in families for name in found & family.keys() for copy in family[name]}


def declare_noise_of(entry: Entry, names: Names) -> None:
    """Declares the latent node for the noise of an entry that is about to be declared, if that has one."""
    source = entry.spec
    if source is None or lack_of_main_noise(source):
        return
    spec: Node
    if source.u:
        spec = node_class("identity").model_construct(type="identity", formula=source.u, latent=True, per=source.per)
    else:
        spec = node_class("runif").model_construct(type="runif", latent=True, per=source.per)
    spec._place = source.place
    names.declare(
        Entry(noise_name(entry.name), spec, entry.place, entry.time_dependent, noise_of=entry), [("", "value")]
    )


@record
class NoiseForm:
    """Binds `noise(…)` in the expressions of `reader`. Only one that `sees_td` can mean a td node."""

    names: Names
    reader: Entry | None
    sees_td: bool

    def __call__(self, binder: Binder, call: Call) -> Term:
        (argument,), _ = match(call, ("node",), ())
        if _is_indexed(argument) and (copies := self.names.families.get(argument.arguments[0].span.text)):
            if (index := binder.bind(argument.arguments[1])).type == INVALID:
                return invalid(call.span)
            argument = Name(argument.span, copies[position(index, len(copies), argument.arguments[0].span.text) - 1])
        if isinstance(argument, Name) and argument.name in self.names.families:
            message = f"`{argument.name}` stands for all its copies, and each has a noise of its own"
            raise argument.span.fault(message, f"write `{argument.name}1` or `{argument.name}[.j]`")
        if not isinstance(argument, Name):
            raise argument.span.fault("`noise` takes the name of a node", "write `lag` and any arithmetic outside it")
        name, entry = argument.name, self._entry(argument.name)
        if entry is None:
            if self.names.is_doubtful(name):
                return invalid(call.span)
            slot = self.names.td.get(name) or self.names.baseline.get(name)
            hint = (
                f"name its node, `{slot.entry.name}`"
                if slot
                else suggest(name, [one.name for one in self.names.entries])
            )
            raise argument.span.fault(f"`{name}` is not a node", hint)
        if entry.time_dependent and not self.sees_td:
            raise argument.span.fault(
                f"a baseline node cannot read the time-varying node `{name}`", "move the reader to `td_nodes`"
            )
        if entry.spec is None:
            raise argument.span.fault(f"`{name}` is a column of the data, so it has no noise")
        if not entry.variables:
            return invalid(call.span)
        if reason := lack_of_main_noise(entry.spec):
            hint = (
                "draw a latent `runif` node, and give it to the node as `u`"
                if entry.spec.type == "time_to_event"
                else ""
            )
            raise argument.span.fault(f"`{name}` has no single noise: this `{entry.spec.type}` node {reason}", hint)
        if noise_name(name) not in (self.names.td if entry.time_dependent else self.names.baseline):
            hint = f"add a latent `identity` node with the formula `{call.span.text}`, and read that"
            raise call.span.fault("`noise` cannot be read from outside the spec", hint)
        if self.reader and self.reader.noise_of is entry and not binder.lag:
            hint = f"for the step before, write `lag({call.span.text})`" if entry.time_dependent else ""
            raise call.span.fault(f"`{call.span.text}` is the `u` of `{name}`, which cannot read itself", hint)
        return binder.scope.resolve(Name(call.span, noise_name(name)), binder.lag)

    def _entry(self, name: str) -> Entry | None:
        """A name that is both a baseline and a td node means the td node, for a reader who sees that."""
        entries = [entry for entry in self.names.entries if entry.name == name]
        return entries[-1 if self.sees_td else 0] if entries else None
