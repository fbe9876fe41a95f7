"""All that a node type may ask of the compiler."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import field, replace
from typing import Any

from simdag_cli.errors import UNKNOWN_NAME, Diagnostic, SpecError
from simdag_cli.expr import operators
from simdag_cli.expr.binder import Binder
from simdag_cli.expr.checks import is_guard, need_conditions, need_constant, need_numbers, unguarded_reads
from simdag_cli.expr.parser import parse
from simdag_cli.expr.syntax import Span, Tree
from simdag_cli.expr.term import Term, Trait, invalid
from simdag_cli.expr.types import INVALID, NUMBER, ValueType
from simdag_cli.expr.values import as_number, show
from simdag_cli.nodes.equation import Equation, EquationPart, Template
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.regression.random_term_syntax import refuse_random_terms
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.numerics import keyed
from simdag_cli.option_names import origin_name
from simdag_cli.places import Place
from simdag_cli.records import mutable_record, record
from simdag_cli.samplers.noise import CopulaNoise, KeyedNoise, Noise, NormalScore
from simdag_cli.samplers.parameter import ANY, Parameter, Range


@mutable_record
class NodeAnalysis:
    """What compiling a node has shown. `noises` are the purposes of its random numbers; () is its main noise."""

    terms: list[Term] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    noises: set[tuple[str | int, ...]] = field(default_factory=set)
    normal_stream: int | None = None  # of the main noise, if that is standard normal and may be drawn ahead
    is_correlated: bool = False  # whether its main noise is joined to that of other nodes
    coupling: str = ""
    group: Term | None = None  # with `per`: people who agree in this share one draw
    effect_symbols: dict[int, str] = field(default_factory=dict)  # how each random effect is printed, by its stream
    history: dict[str, int] = field(default_factory=dict)  # steps to keep of a variable, beyond what `lag` needs


@record
class Context:
    """What a node is compiled with: it binds expressions, hands out noise, and takes faults and equations.

    `main_noise` replaces the node's own main uniform, for a correlation. `functions` are those of
    plugins.
    """

    name: str
    binder: Binder
    findings: NodeAnalysis = field(default_factory=NodeAnalysis)
    main_noise: Noise | None = None
    given_noise: Noise | None = None  # from the `u` of the node that is being compiled
    functions: Mapping[str, Any] = field(default_factory=dict)
    purpose: tuple[str | int, ...] = ()
    conditions: tuple["EquationPart | None", ...] = ()
    guarded: bool = False

    @property
    def over_time(self) -> bool:
        return self.binder.scope.over_time

    # Faults

    def error(self, message: str, place: Place, hint: str = "") -> None:
        self.binder.diagnostics.append(Diagnostic(message, place.location(), hint))

    def report(self, error: SpecError) -> None:
        self.binder.diagnostics.extend(error.diagnostics)

    def one_of(self, model: SpecModel, *fields: str) -> str | None:
        """The one of these fields that was given; an error unless there is exactly one."""
        given = [name for name in fields if model.has(name)]
        if len(given) > 1:
            self.error(f"give `{given[0]}` or `{given[1]}`, not both", model.place_of(given[1]))
        elif not given:
            self.error("give " + " or ".join(f"`{name}`" for name in fields), model.place)
        return given[0] if len(given) == 1 else None

    def refuse(self, model: SpecModel, fields: tuple[str, ...], reason: str) -> None:
        """An error for each of these fields that was given, since it would have no effect."""
        for name in fields:
            if model.has(name):
                place = model.place_of(name)
                self.error(f"`{place.path[-1]}` has no effect {reason}", place)

    # Expressions

    def tree(self, expression: Expression) -> Tree | None:
        try:
            return expression.tree
        except SpecError as error:
            self.report(error)
            self._check_right_side(expression.span)
            return None

    def term(self, source: Expression | Tree) -> Term:
        """A value of any type but a list."""
        tree = self.tree(source) if isinstance(source, Expression) else source
        if tree is None:
            return invalid(source.span)
        try:
            refuse_random_terms(tree)
        except SpecError as error:
            self.report(error)
            return invalid(tree.span)
        term = self.binder.bind(tree)
        if term.type.kind == "list":
            self.report(term.span.fault("expected one value, not a list"))
            return invalid(term.span)
        for part in () if self.guarded else unguarded_reads(term):
            hint = f"add a baseline node `{part.read.variable}`, or write `coalesce({part.span.text}, 0)`"
            if part.read.node == self.binder.scope.intervened and part.read.when == "previous":
                hint = f"for the value that it would have at this step, write `natural({part.read.variable})`"
            self.report(part.span.fault(f"`{part.span.text}` has no value yet when this is read at step 1", hint))
        self.findings.terms.append(term)
        return term

    def _check_right_side(self, written: Span) -> None:
        """Checks the names after the `~` of a formula such as `Y ~ a + b`, which does not parse."""
        left, tilde, _ = written.source.partition("~")
        if tilde and left.strip():
            binder = replace(self.binder, diagnostics=[])
            with suppress(SpecError):
                binder.bind(parse(written.source, written.place, start=len(left)))
            self.binder.diagnostics.extend(found for found in binder.diagnostics if found.topic == UNKNOWN_NAME)

    def number(self, source: Expression | Tree) -> Term:
        return self._checked(self.term(source), need_numbers)

    def condition(self, source: Expression | Tree) -> Term:
        return self._checked(self.term(source), need_conditions)

    def _checked(self, term: Term, check: Any) -> Term:
        try:
            check([term])
        except SpecError as error:
            self.report(error)
            return invalid(term.span)
        return term

    def parameter(
        self, source: Expression | Term, allowed: Range = ANY, what: str = "", *, allows_na: bool = True
    ) -> Parameter:
        """A number that is checked against its range: now if it is constant, and else whenever it is used.

        `what` names it in messages; the default is its key in the spec.
        """
        term = self.number(source) if isinstance(source, Expression) else source
        keys = [part for part in term.span.place.path if isinstance(part, str)]
        what = what or f"`{keys[-1] if keys else origin_name(term.span.place.document.file)}`"
        parameter = Parameter(term, allowed, f"{what} of `{self.name}`" if self.name else what, allows_na)
        if term.constant is not None:
            value = as_number(term.constant)
            if parameter.faulty(value) or (
                value != value and term.type.kind != "missing" and Trait.GIVES_NA not in term.traits
            ):
                self.report(term.span.fault(f"{parameter.what} is {show(value, NUMBER)}, but must be {allowed.words}"))
                return replace(parameter, term=invalid(term.span))
        return parameter

    def gap(self, low: Parameter, high: Parameter, allowed: Range, what: str, place: Place) -> Parameter:
        """How far one parameter lies above another, to check their order."""
        difference = operators.chain([high.term, low.term], ["-"], Expression(what, place).span)
        return self.parameter(difference, allowed, what)

    def constant(self, source: Expression, allowed: Range = ANY) -> float | None:
        """A number that is known before the run, or None after a fault."""
        parameter = self.parameter(source, allowed, allows_na=False)
        term = self._checked(parameter.term, lambda terms: need_constant(terms[0], parameter.what))
        return None if term.type == INVALID else float(term.constant)

    # Random numbers

    def stream(self, *purpose: str | int) -> int:
        """The key of one of this node's random streams. Seeded data depend on each purpose staying as it is."""
        self.findings.noises.add(self.purpose + purpose)
        return keyed.digest(self.name, *self.purpose, *purpose)[0]

    def noise(self, *purpose: str | int) -> Noise:
        """A uniform for each person and step. With no purpose it is the node's main noise."""
        stream = self.stream(*purpose)
        if self.given_noise and not purpose:
            return self.given_noise
        if self.main_noise and not self.purpose + purpose:
            self.findings.is_correlated |= isinstance(self.main_noise, CopulaNoise)
            return self.main_noise
        return KeyedNoise(stream)

    def normal_noise(self) -> NormalScore:
        """The standard normal quantile of `noise()`."""
        if not (self.purpose or self.main_noise or self.given_noise):
            self.findings.normal_stream = self.stream()
        return NormalScore(self.noise())

    def couples(self, reason: str) -> None:
        """Says that one person's value depends on the others, so that a replicate must be simulated in one piece."""
        self.findings.coupling = reason

    # Nodes within nodes

    def within(self, *purpose: str | int) -> "Context":
        """A context with random numbers of its own."""
        return replace(self, purpose=self.purpose + purpose, given_noise=None)

    def given(self, condition: "EquationPart | None") -> "Context":
        """A context for what holds only under a condition (None: otherwise), which its equations then show."""
        guarded = self.guarded or (isinstance(condition, Term) and is_guard(condition))
        return replace(self, conditions=(*self.conditions, condition), guarded=guarded)

    def supplying(self, own: Mapping[str, ValueType] | None = None, time: ValueType | None = None) -> "Context":
        """A context in which these names, or `t`, mean what the node passes to `Frame.subset`."""
        binder = self.binder
        return replace(
            self, binder=replace(binder, own={**binder.own, **(own or {})}, own_time=time or binder.own_time)
        )

    def listed(self, parent: Expression) -> None:
        """Notes a parent that is only named, and so may have no value yet."""
        replace(self, guarded=True).term(parent)

    # Printing

    def equation(self, text: str, note: str = "", **pieces: "EquationPart | Parameter | list[Parameter]") -> None:
        """Records an equation such as `X ~ Normal(mean, sd)`; see `Template`."""
        left, relation, right = re.split(r" ([~=]) ", text, maxsplit=1)
        plain = {name: _piece(piece) for name, piece in pieces.items()}
        equation = Equation(Template(left, plain), relation, Template(right, plain), self.conditions, note)
        self.findings.equations.append(equation)


def _piece(piece: Any) -> Any:
    if isinstance(piece, list | tuple):
        return [_piece(item) for item in piece]
    return piece.term if isinstance(piece, Parameter) else piece
