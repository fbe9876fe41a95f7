"""An intervention replaces how a node gets its values, and keeps their type and levels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from simdag_cli.compiler.names import Names
from simdag_cli.compiler.plan import Changes
from simdag_cli.errors import Diagnostic, listing, suggest
from simdag_cli.expr.parser import WORDS
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import BOOLEAN, INVALID, MISSING, ValueType
from simdag_cli.expr.values import level_text, recoding, show
from simdag_cli.nodes.base import Node, SampledNode, compile_node, nested_sampler, value_of
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, Text
from simdag_cli.option_names import worded
from simdag_cli.places import Place
from simdag_cli.samplers.events import ForcedState, Process
from simdag_cli.samplers.sampler import Conversion, Converted, Demand, Sampler

Setting = Expression | Node


def chosen_settings(written: Mapping[str, Mapping[str, Setting]], changes: Changes, names: Names) -> dict[str, Setting]:
    """What each node is set to in this run."""
    nodes = {entry.name for entry in names.entries if not entry.noise_of}
    for settings in (*written.values(), changes.do):
        for name, setting in settings.items():
            if name not in nodes and not names.is_doubtful(name):
                setter = worded(command="--set", python="`with_params` or `set`")
                hint = f"it is a param; use {setter}" if name in names.params else suggest(name, nodes)
                if name in names.families:
                    hint = f"it stands for all its copies; set each of them, as `{name}1`"
                if slot := names.td.get(name) or names.baseline.get(name):
                    hint = f"it belongs to the node `{slot.entry.name}`; set that"
                names.diagnostics.append(Diagnostic(f"`{name}` is not a node", setting.place.location(key=True), hint))
    if changes.intervention is None:
        return dict(changes.do)
    name = changes.intervention.written
    if name not in written:
        hint = suggest(name, written) or (f"there are {listing(written)}" if written else "the spec names none")
        names.diagnostics.append(
            Diagnostic(f"unknown intervention `{name}`", changes.intervention.place.location(), hint)
        )
    return {**written.get(name, {}), **changes.do}


def intervene(original: Node | None, process: Process, setting: Setting, context: Context, names: Names) -> Process:
    """The process of a node under an intervention. A column of the data has no `original`."""
    is_event = original is not None and original.is_event
    types: Sequence[ValueType] = process.types if isinstance(process, Sampler) else [process.state_type]
    if isinstance(setting, Node) and setting.is_event:
        return _replaced_event(original, process, setting, context)
    if isinstance(setting, Node):
        sampler = nested_sampler(setting, context)
        suffixes = original.suffixes(context) if isinstance(original, SampledNode) else ("",)
        fits = not isinstance(setting, SampledNode) or setting.suffixes(context) == suffixes
    else:
        sampler, fits = value_of(_with_bare_level(setting, types[0], context, names), context), len(types) == 1
    if not fits:
        hint = "replace it with a node that writes the same ones"
        context.error(f"an intervention must keep the columns of `{context.name}`", setting.place, hint)
        return process
    term = context.findings.terms[-1] if isinstance(setting, Expression) and context.findings.terms else None
    conversions = [
        _conversion(given, wanted, term, setting.place, context, allows_na=not is_event)
        for given, wanted in zip(sampler.types, types, strict=False)
    ]
    converted = Sampler(tuple(types), Converted(sampler, tuple(conversions)))
    return ForcedState(types[0], converted, term) if is_event else converted


def _replaced_event(original: Node | None, process: Process, setting: Node, context: Context) -> Process:
    if original is None or isinstance(process, Sampler):
        context.error(f"`{context.name}` is not an event node, so none can replace it", setting.place_of("type"))
        return process
    context.refuse(setting, ("time_since_last", "event_count"), "in an intervention, which keeps the node's columns")
    context.refuse(setting, ("prevalent",), "in an intervention, which leaves t = 0 alone")
    replacement = compile_node(setting, context)
    assert not isinstance(replacement, Sampler)
    kinds, allowed = replacement.state_type.values or (0, 1), process.state_type.values or (0, 1)
    if type(replacement) is not type(process) or len(kinds) > len(allowed):
        hint = f"use another `{original.type}` node, with no more kinds of event"
        context.error(f"this node cannot take the place of `{context.name}`", setting.place_of("type"), hint)
        return process
    return replace(replacement, state_type=process.state_type)


def _with_bare_level(setting: Expression, wanted: ValueType, context: Context, names: Names) -> Expression:
    word = level_text(setting.written) if isinstance(setting.written, str | int | float) else ""
    is_name = word in names.params or word in names.baseline or word in names.td
    if word not in wanted.levels:
        # A lone word that names nothing was meant as a level, and is reported as one.
        is_stray = wanted.levels and word.isidentifier() and not is_name and word not in WORDS
        return Text(word, setting.place) if is_stray else setting
    if is_name:
        hint = f'write "\'{word}\'" for the level, or "({word})" for the name'
        context.error(f"`{word}` is both a level of `{context.name}` and a name", setting.place, hint)
    return Text(word, setting.place)


def _conversion(
    given: ValueType, wanted: ValueType, term: Term | None, place: Place, context: Context, *, allows_na: bool
) -> Conversion:
    """Checks that values fit the node's type: now where that is possible, and else as they are drawn."""
    name = context.name
    if given.kind == "boolean" and {"TRUE", "FALSE"} <= set(wanted.levels):
        given = ValueType("label", ("FALSE", "TRUE"))
    if INVALID in (given, wanted):
        return None
    if wanted.kind == "label" and given != MISSING:
        strays = [level for level in given.levels if level not in wanted.levels]
        if strays or given.kind != "label":
            problem = (
                f"`{strays[0]}` is not a level of `{name}`" if strays else f"`{name}` is labelled, but this is {given}"
            )
            context.error(problem, place, f"its levels are {listing(wanted.levels)}")
            return None
        return recoding(given, wanted)
    if given.kind == "label":
        context.error(f"`{name}` is {wanted}, but this is text", place)
    domain = (0, 1) if wanted == BOOLEAN else wanted.values
    words = "TRUE or FALSE" if wanted == BOOLEAN else f"one of {listing(domain)}" if domain else str(wanted)
    demand = Demand(name, domain, wanted.is_whole, allows_na, words, place)
    if term is not None and term.constant is not None and demand.unmet(term.constant):
        context.error(f"`{name}` cannot be set to {show(term.constant, term.type)}; it must be {words}", place)
    return demand
