"""A tree to a term: names are resolved and types checked. Every fault is reported, not only the first."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import field, replace

from simdag_cli import limits
from simdag_cli.errors import UNKNOWN_NAME, Diagnostic, SpecError, suggest
from simdag_cli.expr import operators
from simdag_cli.expr.aggregates import AGGREGATES
from simdag_cli.expr.calls import Arguments, Function, match
from simdag_cli.expr.checks import need_constant, need_numbers
from simdag_cli.expr.choices import CHOICES
from simdag_cli.expr.distributions import DISTRIBUTION_FUNCTIONS
from simdag_cli.expr.frame import Read
from simdag_cli.expr.indexing import indexed
from simdag_cli.expr.mathematics import MATHEMATICS
from simdag_cli.expr.syntax import INDEX, Call, Chain, Group, Literal, Name, Prefix, Tree
from simdag_cli.expr.term import Term, Trait, invalid, literal, reading, time_term
from simdag_cli.expr.types import INTEGER, INVALID, ValueType
from simdag_cli.records import record

FUNCTIONS = {function.name: function for function in (*MATHEMATICS, *DISTRIBUTION_FUNCTIONS, *CHOICES, *AGGREGATES)}
_ALIASES = {"fifelse": "ifelse", "is_na": "is.na"}
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in _ALIASES.items()}
TIME_NAMES = ("t", "sim_time")
_ELSEWHERE = {
    "cumsum": "write `history(sum(x)) + x` over a person's steps, or `running_sum(x)` over people",
    "history": "it works only in stepped time-varying nodes",
    "length": "`count()` gives the number of people",
    "n": "`count()` gives the number of people",
    "ln": "use `log`",
    "if_else": "use `ifelse`",
    **dict.fromkeys(("rnorm", "runif", "rbinom", "rexp"), "expressions draw nothing; make it a node of that type"),
}

# Functions of R that we lack. Each is close to one of ours in spelling, and means something else.
_OF_R = (
    "asin", "acos", "atan2", "asinh", "acosh", "atanh", "beta", "lbeta", "digamma", "trigamma", "lchoose",
    "factorial", "lfactorial", "cov", "mad", "range", "cummax", "cummin", "cumprod", "prod", "diff", "rev", "sort",
    "order", "rep", "seq", "scale", "signif", "trunc", "sample", "which", "table", "mode", "lead", "rowSums",
    "rowMeans", "colSums", "colMeans", "weighted.mean", "is.nan", "is.null", "is.finite", "as.factor", "as.logical",
    "as.character",
)  # fmt: skip
Form = Callable[["Binder", Call], Term]


class Scope(ABC):
    """What names mean where an expression stands. `forms` are further functions, which bind their own arguments."""

    over_time: bool = False
    intervened: str = ""  # the node that the expression sets, if it may read that node's natural value
    forms: Mapping[str, Form] = {}

    @abstractmethod
    def resolve(self, name: Name, lag: int) -> Term:
        """The term for a name, `lag` steps back if that is not 0. Raises `SpecError`."""

    @abstractmethod
    def time_type(self, name: Name) -> ValueType:
        """The type of `t`. Raises `SpecError` where there is no time."""

    def check_lag(self, call: Call) -> None:
        """Checks that `lag` has a meaning here, and raises `SpecError` if not."""
        raise call.span.fault("`lag` works only in stepped time-varying nodes")


@record
class Binder:
    """Turns trees into terms within one scope, and gathers their faults in `diagnostics`.

    `own` and `own_time` are what a node supplies itself, such as a mixture's value so far or the t
    of `basehaz`.
    """

    scope: Scope
    diagnostics: list[Diagnostic]
    own: Mapping[str, ValueType] = field(default_factory=dict)
    own_time: ValueType | None = None
    lag: int = 0

    def bind(self, tree: Tree) -> Term:
        try:
            match tree:
                case Literal(span, value):
                    return literal(value, span)
                case Name():
                    return self._name(tree)
                case Group(_, inner):
                    return self.bind(inner)
                case Prefix(span, operator, operand):
                    return operators.prefix(operator, self.bind(operand), span)
                case Chain(span, operands, signs):
                    return operators.chain([self.bind(operand) for operand in operands], signs, span)
                case Call():
                    return self._call(tree)
        except SpecError as error:
            self.diagnostics.extend(error.diagnostics)
            return invalid(tree.span)

    def _name(self, name: Name) -> Term:
        if name.name in TIME_NAMES:
            if self.lag:
                raise name.span.fault("`t` cannot stand inside `lag` or `history`", "subtract from it instead")
            return time_term(self.own_time or self.scope.time_type(name), name.span)
        if name.name == ".id":
            return Term("id", INTEGER, name.span, traits=Trait.PERSONAL)
        if name.name in self.own and not self.lag:
            return reading(Read(name.name, name.name, "own"), self.own[name.name], name.span)
        return self.scope.resolve(name, self.lag)

    def _call(self, call: Call) -> Term:
        name = unicodedata.normalize("NFKC", call.function.name)  # a PDF writes the "fi" of fifelse as one sign
        if name == "lag":
            return self._lag(call)
        if name in self.scope.forms:
            return self.scope.forms[name](self, call)
        if name == INDEX:
            return indexed(self.bind(call.arguments[0]), self.bind(call.arguments[1]), call.span)
        if name not in FUNCTIONS:
            for argument in call.arguments:
                self.bind(argument)
            hint = _ELSEWHERE.get(name) or _misspelling(name, [*FUNCTIONS, *self.scope.forms, "lag"])
            raise call.function.span.fault(f"unknown function `{name}`", hint, topic=UNKNOWN_NAME)
        return self.apply(FUNCTIONS[name], call)

    def apply(self, function: Function, call: Call) -> Term:
        given_trees, option_trees = match(
            call, function.required, function.optional, function.variadic, function.synonyms
        )
        given = [self.bind(tree) for tree in given_trees]
        options = {keyword: self.bind(tree) for keyword, tree in option_trees.items()}
        if not function.takes_faults and any(term.type == INVALID for term in (*given, *options.values())):
            return invalid(call.span)
        return function.build(Arguments(function.name, call.span, given, options, self.scope.over_time))

    def _lag(self, call: Call) -> Term:
        self.scope.check_lag(call)
        (variable,), options = match(call, ("x",), ("k",))
        steps = 1
        if "k" in options:
            k = self.bind(options["k"])
            if k.type == INVALID:
                return k
            need_numbers([k])
            need_constant(k, "the k of `lag`")
            if not 1 <= k.constant <= limits.LAG or float(k.constant) % 1:
                raise k.span.fault(f"the k of `lag` must be a whole number from 1 to {limits.LAG:,}")
            steps = int(k.constant)
        term = replace(self, lag=self.lag + steps).bind(variable)
        if Trait.COUPLES in term.traits:
            raise call.span.fault("`lag` cannot hold a function of other people", "put `lag` inside: `mean(lag(X))`")
        return term


def _misspelling(name: str, known: list[str]) -> str:
    """A hint for a slip of the fingers, but none for a name that is a function in its own right."""
    is_of_a_law = name[:1] in "dpqr" and any(other[1:] == name[1:] for other in known if other[0] in "dpq")
    return "" if name in _OF_R or is_of_a_law else suggest(name, known)
