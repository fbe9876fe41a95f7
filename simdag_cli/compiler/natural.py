"""`natural(A)`: in an intervention on A, what A's own node gives at that step."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from simdag_cli.compiler.interventions import Setting
from simdag_cli.compiler.names import Entry
from simdag_cli.errors import SpecError, listing
from simdag_cli.expr.binder import Binder
from simdag_cli.expr.calls import match
from simdag_cli.expr.frame import Read
from simdag_cli.expr.syntax import Call, Name, subtrees
from simdag_cli.expr.term import Term, invalid, reading
from simdag_cli.expr.types import INVALID, ValueType
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.context import NodeAnalysis
from simdag_cli.nodes.equation import Equation, Template
from simdag_cli.nodes.fields import Expression
from simdag_cli.records import record
from simdag_cli.samplers.events import ForcedState, Intensity, NaturalState, Process, Trials
from simdag_cli.samplers.sampler import Modified, Sampler

NATURAL = "natural"


def natural_reads(entry: Entry) -> list[Read]:
    """How an intervention reads the natural value of each column of a node, or of an event node's state."""
    slots = [slot for slot in entry.variables if slot.role in ("value", "state")]
    return [Read(f"{NATURAL}({slot.name})", entry.name, "own", natural_of=slot.name) for slot in slots]


def calls_natural(expressions: Iterable[Expression]) -> bool:
    """Whether any of these expressions calls `natural`. A fault in one is reported when it is compiled."""
    for expression in expressions:
        with suppress(SpecError):
            if any(isinstance(part, Call) and part.function.name == NATURAL for part in subtrees(expression.tree)):
                return True
    return False


@record
class NaturalForm:
    """Binds `natural(…)` in an intervention on one node.

    `types` are those of the node's own columns. `refusal` is a message and a hint, where the
    natural value has no meaning.
    """

    entry: Entry
    types: Sequence[ValueType]
    refusal: tuple[str, str] | None = None

    def __call__(self, binder: Binder, call: Call) -> Term:
        (argument,), _ = match(call, ("node",), ())
        if self.refusal:
            raise call.span.fault(*self.refusal)
        node, reads = self.entry.name, natural_reads(self.entry)
        if binder.lag:
            hint = f"only this step has one; `lag({node})` is the value that was set"
            raise call.span.fault("`natural` cannot stand inside `lag`", hint)
        columns = {read.natural_of: index for index, read in enumerate(reads)}
        if self.entry.spec and self.entry.spec.is_event:
            columns = {node: 0, **columns}
        if not isinstance(argument, Name) or argument.name not in columns:
            message = f"in an intervention on `{node}`, `natural` takes only {listing(columns)}"
            raise argument.span.fault(message, "write any other variable, and any arithmetic, outside it")
        index = columns[argument.name]
        if index >= len(self.types) or self.types[index] == INVALID:
            return invalid(call.span)
        return reading(reads[index], self.types[index], call.span)


def natural_form(entry: Entry, own: Process, setting: Setting) -> NaturalForm:
    """What `natural(…)` means where `setting` takes the place of a node's `own` process."""
    refusal = None
    if isinstance(own, Intensity):
        message = f"in continuous time, `{entry.name}` has no step at which to take its natural value"
        refusal = message, "replace it with another `next_time` node, whose rate says what changes"
    elif isinstance(setting, Node) and setting.is_event:
        message = f"an event node that replaces `{entry.name}` has trials of its own, and cannot read `natural`"
        refusal = message, f"set the state itself, as in `natural({entry.name}) & t > 5`"
    return NaturalForm(entry, own.types if isinstance(own, Sampler) else [own.state_type], refusal)


def natural_outside_intervention(binder: Binder, call: Call) -> Term:
    """Binds `natural(…)` everywhere else."""
    raise call.span.fault("`natural` works only in an intervention", "elsewhere, the name alone is the node's value")


def with_natural(
    entry: Entry, rule: Process, findings: NodeAnalysis, own: Process, own_findings: NodeAnalysis
) -> tuple[Process, NodeAnalysis]:
    """An intervention's process and findings, joined by the node's own if it reads the natural value."""
    if not any(read.natural_of for term in findings.terms for read in term.reads):
        return rule, findings
    names = tuple(read.variable for read in natural_reads(entry))
    if isinstance(rule, Sampler) and isinstance(own, Sampler):
        rule = Sampler(rule.types, Modified(own, names, rule))
    elif isinstance(rule, ForcedState) and isinstance(own, Trials):
        rule = replace(rule, term=None, natural=NaturalState(names[0], own))
    return rule, _joined(findings, own_findings, entry)


def _joined(rule: NodeAnalysis, own: NodeAnalysis, entry: Entry) -> NodeAnalysis:
    history = {name: max(one.history.get(name, 0) for one in (own, rule)) for name in own.history | rule.history}
    return replace(
        own,
        terms=[*own.terms, *rule.terms],
        equations=[*(_of_natural(equation, entry) for equation in own.equations), *rule.equations],
        noises=own.noises | rule.noises,
        coupling=own.coupling or rule.coupling,
        group=own.group or rule.group,
        history=history,
    )


def _of_natural(equation: Equation, entry: Entry) -> Equation:
    """One of a node's own equations, reworded to speak of its natural value."""
    if entry.spec and entry.spec.is_event:
        return replace(equation, note="; ".join(filter(None, ["for the natural value", equation.note])))
    symbols = ["X" + slot.name.removeprefix(entry.name) for slot in entry.variables]
    renamed = {symbol: Template(f"{NATURAL}({symbol})") for symbol in {"X", *symbols} if symbol.isidentifier()}
    left, right = (replace(side, pieces={**renamed, **side.pieces}) for side in (equation.left, equation.right))
    return replace(equation, left=left, right=right)
