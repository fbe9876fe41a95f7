"""What a name means in a node's expressions, which depends on where the node stands."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Literal

import numpy as np

from simdag_cli.compiler.names import COPY_NUMBER, Entry, Names, Slot
from simdag_cli.compiler.params import TEXT_HINT
from simdag_cli.errors import UNKNOWN_NAME, Diagnostic, SpecError, closest, listing, suggest
from simdag_cli.expr.binder import Form, Scope
from simdag_cli.expr.checks import spellings
from simdag_cli.expr.frame import Read
from simdag_cli.expr.meanings import recoded
from simdag_cli.expr.operators import level_test
from simdag_cli.expr.syntax import Call, Name, Span
from simdag_cli.expr.term import Term, constant, invalid, literal, reading
from simdag_cli.expr.types import INTEGER, INVALID, MISSING, NUMBER, ValueType
from simdag_cli.expr.values import NA, Value
from simdag_cli.records import mutable_record

Moment = Literal["baseline", "start", "step", "continuous"]
_MOST_SUGGESTIONS = 50
_TEXT_KEYS = frozenset(["constant", "default", "default_val", "args"])


@mutable_record
class NodeScope(Scope):
    """What the names in a node's expressions mean at one moment.

    `start` is t = 0 with td nodes at their starting values. In a step, td nodes before `position`
    are updated.

    `seen` notes the type that each td variable had when it was read.
    """

    names: Names
    moment: Moment
    position: float = 0
    entry: Entry | None = None
    forms: Mapping[str, Form] = field(default_factory=dict)
    seen: dict[Slot, ValueType | None] = field(default_factory=dict)
    intervened: str = ""
    at_visits: bool = False  # whether steps are visits between events in continuous time
    copy_number: int = 0  # the value of `.j`, where it has one

    def __post_init__(self) -> None:
        self.over_time = self.moment in ("step", "continuous")

    def time_type(self, name: Name) -> ValueType:
        if self.moment == "baseline":
            hint = "for an effect that varies in time, use a time-varying node such as `next_time`"
            if self.entry and self.entry.spec and self.entry.spec.type == "cox":
                hint = "for an effect that varies in time, move it into `basehaz`, or use a `next_time` node"
            raise name.span.fault(f"a baseline node cannot read `{name.name}`", hint)
        return NUMBER if self.moment == "continuous" else INTEGER

    def check_lag(self, call: Call) -> None:
        if self.moment not in ("step", "start"):
            super().check_lag(call)

    def check_unambiguous(self, name: Name) -> None:
        word = name.name
        meanings = [f'{variable} == "{level}"' for variable, level in self._dummies(word)]
        is_declared = self._slot(word) is not None or word in self.names.params
        if len(meanings) + is_declared > 1:
            message = f"`{word}` is ambiguous: it could be {listing(meanings)}" + " or itself" * is_declared
            raise name.span.fault(message, "rename the variable" if is_declared else "write the one that you mean")

    def resolve(self, name: Name, lag: int) -> Term:
        word, span = name.name, name.span
        if word == COPY_NUMBER and self.copy_number:
            return literal(self.copy_number, span)
        self.check_unambiguous(name)
        if not self.over_time:
            self.names.read_at_baseline.setdefault(word, name)
        slot = self._slot(word)
        if word in self.names.params:
            return replace(self.names.params[word], span=span)
        if slot:
            return self._read(slot, span, lag)
        if dummies := self._dummies(word):
            variable, level = dummies[0]
            return level_test(self.resolve(Name(span, variable), lag), level, span)
        if self.names.is_doubtful(word) or any(self._type(prefix) == INVALID for prefix in self.names.prefixes(word)):
            return invalid(span)
        raise self._unknown(word, span)

    def _slot(self, word: str) -> Slot | None:
        td = None if self.moment == "baseline" else self.names.td.get(word)
        return td or self.names.baseline.get(word)

    def _type(self, word: str) -> ValueType | None:
        slot = self._slot(word)
        if slot and slot.entry.time_dependent:
            self.seen.setdefault(slot, slot.type)
        return slot.type if slot else None

    def _dummies(self, word: str) -> list[tuple[str, str]]:
        found = []
        for prefix in self.names.prefixes(word):
            value_type, level = self._type(prefix), word[len(prefix) :]
            if value_type and level in (("TRUE", "FALSE") if value_type.kind == "boolean" else value_type.levels):
                found.append((prefix, level))
        return found

    def _read(self, slot: Slot, span: Span, lag: int) -> Term:
        entry = slot.entry
        if not entry.time_dependent:
            if entry is self.entry and slot.type is None:
                hint = "to update a value over time, give it a time-varying node of the same name"
                if self.intervened:
                    hint = f"for the value that it would have had, write `natural({slot.name})`"
                raise span.fault(f"baseline nodes form a cycle: {entry.name} → {entry.name}", hint)
            return reading(Read(slot.name, entry.name), slot.type, span) if slot.type else invalid(span)
        self.seen.setdefault(slot, slot.type)
        if self.moment == "start":
            return start_of(slot, span)
        is_updated = self.moment == "continuous" or entry.position < self.position
        if self.at_visits and self.moment == "step" and slot.role != "value":
            is_updated = False  # a visit sees the events up to the end of the step before
        unset = slot.role == "value" and slot.start is None and (lag > 0 or not is_updated)
        read = Read(
            slot.name, entry.name, "lag" if lag else "current" if is_updated else "previous", slot.role, lag, unset
        )
        if self.moment == "continuous" and slot.role == "value":
            read = replace(read, of_a_visit=True)
        if self.intervened == entry.name and read.when == "previous" and slot.role in ("value", "state"):
            self.names.diagnostics.append(_bare_name_warning(span, entry.name if slot.role == "state" else slot.name))
        return reading(read, slot.type or MISSING, span)

    def _unknown(self, word: str, span: Span) -> SpecError:
        names = self.names
        if word in names.td:
            return span.fault(
                f"a baseline node cannot read the time-varying node `{word}`", "move the reader to `td_nodes`"
            )

        def unknown(hint: str = "", detail: str = "") -> SpecError:
            return span.fault(f"unknown name `{word}`{detail}", hint, topic=UNKNOWN_NAME)

        if word == ".time":
            return unknown("in an expression, the current time is `t`")
        if word in names.families:
            message = f"`{word}` stands for {len(names.families[word])} copies, and not for one value"
            return span.fault(message, f"write `{word}1`, `{word}[.j]` or `dot({word}, weights)`")
        if word == COPY_NUMBER:
            return unknown("it is a copy's number, in a node with `copies` and in the weights of `dot`")
        if len(names.diagnostics) > _MOST_SUGGESTIONS:
            return unknown()
        for entry in names.entries:
            if entry.name == word:
                return unknown(f"its columns are {listing(slot.name for slot in entry.variables)}")
        guess = closest(word, [*names.params, *names.baseline, *(names.td if self.moment != "baseline" else ())])
        hint = suggest(word, [guess] if guess else [])
        for prefix in names.prefixes(word):
            value_type, level = self._type(prefix), word[len(prefix) :]
            is_likeliest = guess in (None, prefix)
            if value_type and value_type.levels and (is_likeliest or closest(level, value_type.levels)):
                return unknown(spellings(prefix, value_type.levels, level), f": `{prefix}` has no level `{level}`")
            if value_type and value_type.is_numeric and level in ("TRUE", "FALSE"):
                guess = prefix
                hint = f"`{prefix}` is read as {value_type}, not as a boolean; write `{prefix}` or `!{prefix}`"
            if value_type is None and prefix in names.baseline and is_likeliest:
                guess = prefix
                hint = f"if it is a level of `{prefix}`, then `{prefix}` and this node form a cycle"
        takes_text = not _TEXT_KEYS.isdisjoint(span.place.path)
        if not hint and takes_text and span.text == span.source.strip():
            hint = TEXT_HINT.format(word)
        return unknown(hint)


def _bare_name_warning(span: Span, name: str) -> Diagnostic:
    message = f"in an intervention on it, `{name}` is its value at the step before"
    hint = f"write `natural({name})` for what it would be at this step, or `lag({name})` if that is meant"
    return Diagnostic(message, span.location(), hint, "warning")


def start_of(slot: Slot, span: Span) -> Term:
    """A td variable at t = 0."""
    source = slot.start
    if source is None:
        value: Value = {"state": np.False_, "count": np.float64(0)}.get(slot.role, NA)
        return constant(slot.type or (MISSING if value is NA else INTEGER), span, value)
    if source.type is None:
        return invalid(span)
    term = reading(Read(source.name, source.entry.name), source.type, span)
    if slot.type is None or not set(source.type.levels) <= set(slot.type.levels) or slot.type.kind != "label":
        return term
    return replace(recoded(term, slot.type), type=slot.type)
