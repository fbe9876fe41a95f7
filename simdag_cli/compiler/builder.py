"""Compiles one node at a time, in the scope where it stands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field, replace

from simdag_cli import limits
from simdag_cli.compiler.copies import COPY_FORMS
from simdag_cli.compiler.groups import deciders_by_group, deciders_of, grouping, per_group
from simdag_cli.compiler.history import history_form
from simdag_cli.compiler.interventions import Setting, intervene
from simdag_cli.compiler.names import Entry, Names, Slot
from simdag_cli.compiler.natural import (
    NATURAL,
    NaturalForm,
    calls_natural,
    natural_form,
    natural_outside_intervention,
    natural_reads,
    with_natural,
)
from simdag_cli.compiler.neighbours import net_form
from simdag_cli.compiler.noise_nodes import NOISE, NoiseForm, noise_name
from simdag_cli.compiler.plan import Missingness, PlannedNode, Variable
from simdag_cli.compiler.scopes import Moment, NodeScope
from simdag_cli.compiler.sharing import Sharing
from simdag_cli.errors import UNKNOWN_NAME
from simdag_cli.expr.binder import Binder, Form
from simdag_cli.expr.frame import Read
from simdag_cli.expr.term import Term, reading
from simdag_cli.expr.types import BOOLEAN, INTEGER, INVALID, NUMBER, ValueType, labelled
from simdag_cli.nodes.base import Node, compile_node
from simdag_cli.nodes.context import Context, NodeAnalysis
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.main_noise import lack_of_main_noise
from simdag_cli.numerics import keyed
from simdag_cli.records import mutable_record
from simdag_cli.samplers.draws import Quantile, TermValue
from simdag_cli.samplers.events import Process
from simdag_cli.samplers.laws.categories import BernoulliLaw
from simdag_cli.samplers.noise import Copula, KeyedNoise, Noise
from simdag_cli.samplers.parameter import PROBABILITY
from simdag_cli.samplers.sampler import Sampler
from simdag_cli.spec.optional import NetworkSpec
from simdag_cli.spec.source import Source

AFTER_THE_STEP = math.inf
# The position of `missing`, which is drawn after every node and before anyone is removed.
HIDING = 2.0 * limits.NODES
# The purposes of a replacement's own noise. That under a subgroup differs from any that the model can have.
_OWN_NOISE, _SUBGROUP_NOISE = "intervention", "subgroup"


@mutable_record
class Builder:
    """What the nodes of one plan are compiled with.

    `noises` replace the main noise of some entries, and `copulas` has the members and the copula of each
    correlation, by its index. `seen` notes the types that td variables had when read. `unpaired` is that of `Changes`.
    """

    source: Source
    names: Names
    networks: Mapping[str, NetworkSpec]
    continuous: bool
    settings: dict[Entry, Setting] = field(default_factory=dict)
    noises: dict[Entry, Noise] = field(default_factory=dict)
    copulas: dict[int, tuple[list[Entry], Copula]] = field(default_factory=dict)
    seen: dict[Slot, ValueType | None] = field(default_factory=dict)
    unpaired: frozenset[str] = frozenset()
    tables: Mapping[str, Form] = field(default_factory=dict)  # the function that each table makes
    sharing: Sharing = field(default_factory=Sharing)

    def context(
        self,
        name: str,
        moment: Moment,
        position: float = 0,
        entry: Entry | None = None,
        natural: NaturalForm | None = None,
    ) -> Context:
        """A context for expressions at some moment. Only that of an intervention has a `natural`."""
        user = f"node `{name}`" if entry else f"`{name}`"
        forms = {"net": net_form(self.networks, user), NATURAL: natural or natural_outside_intervention}
        forms[NOISE] = NoiseForm(self.names, entry, sees_td=moment != "baseline")
        forms |= COPY_FORMS
        forms |= self.tables
        if moment == "step" and self.continuous and not self._is_visit(name, entry, position):
            moment = "continuous"
        if moment == "step":
            forms["history"] = history_form
        for declaration in self.source.functions.values():
            if declaration.kind == "function":
                from simdag_cli.plugins.functions import function_form

                forms[declaration.name] = function_form(declaration, user)
        intervened = name if natural and not natural.refusal else ""
        scope = NodeScope(self.names, moment, position, entry, forms, self.seen, intervened, self.continuous)
        scope.copy_number = self.names.copy_numbers.get(entry.noise_of.name if entry and entry.noise_of else name, 0)
        binder = Binder(scope, self.names.diagnostics)
        if entry and entry.noise_of:  # it draws the very uniform of that node
            name, entry = entry.noise_of.name, entry.noise_of
        main_noise = self.noises.get(entry) if entry else None
        return Context(name, binder, main_noise=main_noise, functions=self.source.functions)

    def _is_visit(self, name: str, entry: Entry | None, position: float) -> bool:
        """Whether a context is that of a stepped node, or of its `missing`, beside events in continuous time."""
        if entry is None and position == HIDING:
            entry = next(one for one in reversed(self.names.entries) if one.name == name)
        return bool(entry and entry.spec and not entry.spec.is_event)

    def context_of(self, entry: Entry, natural: NaturalForm | None = None) -> Context:
        return self.context(entry.name, "step" if entry.time_dependent else "baseline", entry.position, entry, natural)

    def build(self, entry: Entry) -> PlannedNode | None:
        """None for a node that failed validation, and for a column of the data that is left as it is."""
        spec, setting, context = entry.spec, self.settings.get(entry), self.context_of(entry)
        if isinstance(setting, Node) and setting.broken:
            setting = None
        if spec is None:
            if setting is None:
                return None
            value_type = entry.variables[0].type or INVALID
            column = reading(Read(entry.name, entry.name), value_type, Expression(entry.name).span)
            process: Process = Sampler.single(value_type, TermValue(column))
        elif entry.variables:
            process = self._grouped(compile_node(spec, context), spec, spec.per, entry, context)
        else:
            self._check_names(spec, context)
            return None
        findings = context.findings
        self._note_noise_node(entry, spec, findings)
        if setting is None:
            self._note_deciders(entry, deciders_of(entry, findings))
        else:
            process, findings = self._intervened(entry, _with_starting_levels(process, entry), findings, setting)
        variables = tuple(
            Variable(slot.name, entry.name, self._type_of(slot, index, process), slot.role)
            for index, slot in enumerate(entry.variables)
        )
        written = spec or Node.model_construct(type="data")
        return PlannedNode(entry.name, written, entry.time_dependent, variables, process, findings, bool(setting))

    def _intervened(
        self, entry: Entry, own: Process, own_findings: NodeAnalysis, setting: Setting
    ) -> tuple[Process, NodeAnalysis]:
        """A node's process and findings under an intervention, given its own."""
        context = self.context_of(entry, natural_form(entry, own, setting))
        if isinstance(setting, Node):
            setting = self._with_u_for(setting, entry, context)
            context = self._with_noise_for(setting, context)
        for read in natural_reads(entry):
            self.sharing.note(read.variable, True, deciders_of(entry, own_findings) if entry.spec else None)
        process = intervene(entry.spec, own, setting, context, self.names)
        if isinstance(setting, Node):
            # A replacement that draws anything does so for the same groups, unless it names others.
            inherited = entry.spec.per if entry.spec and context.findings.noises else None
            process = self._grouped(process, setting, setting.per or inherited, entry, context)
            self._note_noise_node(entry, setting, context.findings)
        self._note_deciders(entry, deciders_of(entry, context.findings))
        return with_natural(entry, process, context.findings, own, own_findings)

    def _grouped(self, process: Process, node: Node, per: Expression | None, entry: Entry, context: Context) -> Process:
        """A node's process under its `per`, if it has one."""
        levels = self.source.spec.levels
        group = grouping(per, context, getattr(levels[-1], "name", None) if levels else None)
        if group is None:
            return process
        if entry not in self.settings:  # a td node may read its own past
            self._note_deciders(entry, deciders_by_group(entry, group))
        return per_group(process, node, group, context, self.sharing)

    def _note_deciders(self, entry: Entry, deciders: Sequence[Term] | None) -> None:
        if entry.spec and entry.spec.numbers_units:
            from simdag_cli.nodes.level_number import unit_number

            # A school follows from the class, and not the class from what its size reads.
            columns = [level.name for level in self.source.spec.levels[:-1]]
            below = columns[columns.index(entry.name) + 1 :]
            deciders = [unit_number(below[0], Expression(below[0]).span)] if below else None
        for slot in entry.variables:
            self.sharing.note(slot.name, entry.time_dependent, deciders)

    def _note_noise_node(self, entry: Entry, drawn: Node | None, findings: NodeAnalysis) -> None:
        """Makes the node `noise(X)` a parent of X, if X has one and is `drawn` from that uniform."""
        slot = (self.names.td if entry.time_dependent else self.names.baseline).get(noise_name(entry.name))
        if not (slot and slot.entry.noise_of and entry.spec and drawn) or entry.spec.u or drawn.u:
            return
        if () in findings.noises and findings.is_correlated == (entry in self.noises):
            read = Read(slot.name, slot.name, "current" if entry.time_dependent else "baseline")
            findings.terms.append(reading(read, NUMBER, Expression(slot.name, drawn.place).span))

    def _with_u_for(self, replacement: Node, entry: Entry, context: Context) -> Node:
        """A replacement takes over the node's `u` only if it is `paired`, since `u` brings its parents along."""
        original = entry.spec
        if replacement.u:
            context.refuse(replacement, ("paired",), "beside `u`")
            return replacement
        if not (original and original.u and replacement.paired) or entry.name in self.unpaired:
            return replacement
        if original.compares_u != replacement.compares_u or (not original.is_event and lack_of_main_noise(replacement)):
            message = f"this `{replacement.type}` node cannot take over the `u` of `{entry.name}`"
            context.error(message, replacement.place_of("paired"), "leave `paired` out")
            return replacement
        return replacement.model_copy(update={"u": original.u})

    def _with_noise_for(self, replacement: Node, context: Context) -> Context:
        """The context in which a replacement draws from the noise of the node that it replaces, or from its own."""
        if context.name in self.unpaired:
            return context.within(_SUBGROUP_NOISE)
        if replacement.paired:
            return context
        # The natural value has spent the node's noise, and a second draw from it would only echo the first.
        reads_natural = NATURAL not in self.source.functions and calls_natural(replacement.expressions())
        if replacement.paired is False or reads_natural:
            return context.within(_OWN_NOISE)
        if context.main_noise:
            # An intervention takes a node out of its correlation.
            return replace(context, main_noise=KeyedNoise(keyed.digest(context.name, _OWN_NOISE)[0]))
        return context

    def _type_of(self, slot: Slot, index: int, process: Process) -> ValueType:
        if isinstance(process, Sampler):
            return process.types[index] if index < len(process.types) else INVALID
        if slot.role == "state":
            return process.state_type
        return NUMBER if self.continuous and slot.role != "count" else INTEGER

    def _check_names(self, spec: Node, context: Context) -> None:
        """Of a node that cannot be compiled, the syntax and the names can still be checked."""
        for expression in spec.expressions():
            if tree := context.tree(expression):
                binder = replace(context.binder, diagnostics=[])
                binder.bind(tree)
                self.names.diagnostics += [found for found in binder.diagnostics if found.topic == UNKNOWN_NAME]

    def with_missingness(self, node: PlannedNode) -> PlannedNode:
        """The node with its `missing` compiled.

        `missing` is drawn after all nodes, at baseline or in a step, so that it can read the value
        it hides.
        """
        if node.spec.missing is None:
            return node
        context = self.context(node.name, "step" if node.time_dependent else "baseline", HIDING)
        chance, noise = context.parameter(node.spec.missing, PROBABILITY), context.noise("missing")
        context.equation("missing(X) ~ Bernoulli(p)", p=chance)
        if node.spec.is_event and self.continuous and chance.term.changes:
            hint = "in continuous time a person's values are hidden all together"
            context.report(chance.term.span.fault("`missing` can read only params and baseline nodes here", hint))
        blank = Sampler.single(BOOLEAN, Quantile(BernoulliLaw, (chance,), noise))
        return replace(node, missing=Missingness(f"\0{node.name}", blank, context.findings))


def _with_starting_levels(process: Process, entry: Entry) -> Process:
    """A td variable also has the levels of its value at t = 0, so an intervention may set those."""
    if not isinstance(process, Sampler) or len(process.types) != len(entry.variables):
        return process
    starts = [slot.start.type if slot.start else None for slot in entry.variables]
    types = [
        labelled(own.levels + start.levels) if own.levels and start else own
        for own, start in zip(process.types, starts, strict=True)
    ]
    return replace(process, types=tuple(types))
