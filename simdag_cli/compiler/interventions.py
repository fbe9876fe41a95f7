"""An intervention replaces how a node gets its values, and keeps their type and levels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simdag_cli.compiler.names import Names
from simdag_cli.compiler.plan import Changes
from simdag_cli.errors import Diagnostic, listing, suggest
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.parser import WORDS
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import BOOLEAN, INVALID, MISSING, NUMBER, ValueType
from simdag_cli.expr.values import Value, is_na, level_text, recoder, show
from simdag_cli.nodes.base import Node, SampledNode, Sampler
from simdag_cli.nodes.composite.deterministic import value_of
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.events.stepped import ForcedState
from simdag_cli.nodes.fields import Expression, Text
from simdag_cli.places import Place

Setting = Expression | Node


def chosen_settings(written: Mapping[str, Mapping[str, Setting]], changes: Changes, names: Names) -> dict[str, Setting]:
    """What each node is set to in this run."""
    nodes = {entry.name for entry in names.entries}
    for settings in (*written.values(), changes.do):
        for name, setting in settings.items():
            if name not in nodes and not names.is_doubtful(name):
                hint = "it is a param; use --set" if name in names.params else suggest(name, nodes)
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


def intervene(original: Node | None, process: Any, setting: Setting, context: Context, names: Names) -> Any:
    """The process of a node under an intervention. A column of the data has no `original`."""
    is_event = original is not None and original.is_event
    types: Sequence[ValueType] = [process.state_type] if is_event else process.types
    if isinstance(setting, Node) and setting.is_event:
        return _replaced_event(original, process, setting, context)
    if isinstance(setting, Node):
        sampler = context.sampler(setting)
        suffixes = original.suffixes(context) if isinstance(original, SampledNode) else ("",)
        fits = not isinstance(setting, SampledNode) or setting.suffixes(context) == suffixes
    else:
        sampler, fits = value_of(_with_bare_level(setting, types[0], context, names), context), len(types) == 1
    if not fits:
        hint = "replace it with a node that writes the same ones"
        context.error(f"an intervention must keep the columns of `{context.name}`", setting.place, hint)
        return process
    term = context.findings.terms[-1] if isinstance(setting, Expression) and context.findings.terms else None
    converters = [
        _converter(given, wanted, term, setting.place, context, allows_na=not is_event)
        for given, wanted in zip(sampler.types, types, strict=False)
    ]

    def draw(frame: Frame) -> list[Value]:
        return [convert(frame, value) for convert, value in zip(converters, sampler.draw(frame), strict=True)]

    return ForcedState(types[0], lambda frame: draw(frame)[0], term) if is_event else Sampler(tuple(types), draw)


def _replaced_event(original: Node | None, process: Any, setting: Node, context: Context) -> Any:
    if original is None or not original.is_event:
        context.error(f"`{context.name}` is not an event node, so none can replace it", setting.place_of("type"))
        return process
    context.refuse(setting, ("time_since_last", "event_count"), "in an intervention, which keeps the node's columns")
    context.refuse(setting, ("prevalent",), "in an intervention, which leaves t = 0 alone")
    replacement = context.compile(setting)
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


def _converter(
    given: ValueType, wanted: ValueType, term: Term | None, place: Place, context: Context, *, allows_na: bool
) -> Callable[[Frame, Value], Value]:
    """Checks that values fit the node's type: now where that is possible, and else as they are drawn."""
    name = context.name
    if given.kind == "boolean" and {"TRUE", "FALSE"} <= set(wanted.levels):
        given = ValueType("label", ("FALSE", "TRUE"))
    if INVALID in (given, wanted):
        return lambda frame, value: value
    if wanted.kind == "label" and given != MISSING:
        strays = [level for level in given.levels if level not in wanted.levels]
        if strays or given.kind != "label":
            problem = (
                f"`{strays[0]}` is not a level of `{name}`" if strays else f"`{name}` is labelled, but this is {given}"
            )
            context.error(problem, place, f"its levels are {listing(wanted.levels)}")
            return lambda frame, value: value
        recode = recoder(given, wanted)
        return lambda frame, value: recode(value)
    if given.kind == "label":
        context.error(f"`{name}` is {wanted}, but this is text", place)
    domain = (0, 1) if wanted == BOOLEAN else wanted.values
    words = "TRUE or FALSE" if wanted == BOOLEAN else f"one of {listing(domain)}" if domain else str(wanted)

    def unfit(value: Value) -> Value:
        fits = np.isin(value, domain) if domain else value % 1 == 0 if wanted.is_whole else np.True_
        return ~(fits | is_na(value)) if allows_na else ~fits

    def convert(frame: Frame, value: Value) -> Value:
        if (wrong := unfit(value)).any():
            index = int(np.argmax(wrong))
            shown = show(value[index] if value.ndim else value, NUMBER)
            message = f"the intervention sets `{name}` to {shown} for {frame.whom(index)}, but it must be {words}"
            raise frame.fault(index, message, place.location())
        return value

    if term is not None and term.constant is not None and unfit(term.constant):
        context.error(f"`{name}` cannot be set to {show(term.constant, term.type)}; it must be {words}", place)
    return convert
