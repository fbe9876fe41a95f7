"""Checks a `model:` method against the columns of a dataset, and binds its expressions."""

from collections.abc import Mapping

from simdag_cli.analysis.models.chosen_term import choose_term
from simdag_cli.analysis.models.columns import ColumnScope
from simdag_cli.analysis.models.design import model_terms
from simdag_cli.analysis.models.formula import ModelFormula, read_formula
from simdag_cli.analysis.models.regression import Regression
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, listing
from simdag_cli.expr.binder import Binder
from simdag_cli.expr.calls import match
from simdag_cli.expr.checks import need_numbers
from simdag_cli.expr.syntax import Call, Tree
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import ValueType
from simdag_cli.spec.model_method import ModelMethod
from simdag_cli.study.planning import gathered

# The first of each is the default.
LINKS = {
    "gaussian": ("identity", "log", "inverse"),
    "binomial": ("logit", "probit", "log", "cloglog", "cauchit", "identity"),
    "poisson": ("log", "identity", "sqrt"),
    "negative_binomial": ("log", "identity", "sqrt"),
    "cox": ("log",),
}


def compile_regression(
    method: ModelMethod, columns: Mapping[str, ValueType], params: Mapping[str, Term] | None = None
) -> Regression:
    """A method, ready to be fitted to any dataset with these columns. Raises `SpecError` with all its faults."""
    scope = ColumnScope(columns, params or {})
    formula = read_formula(method.formula, method.place_of("formula"), columns)
    parts = _Parts(method, formula, Binder(scope, []))
    faults = parts.binder.diagnostics
    terms = model_terms(formula, parts.binder, has_baseline=method.model == "cox")
    if not terms:
        parts.report("formula", "this model has no coefficient", "add a term to the right of the `~`")
    elif not faults:
        with gathered(faults):
            chosen = choose_term(method.term, terms, method.place_of("term").location())
    response, strata, clusters = parts.response(), parts.strata(), parts.clusters()
    weights, subset, offsets = parts.field("weights"), parts.field("subset"), parts.field("offset")
    offsets += parts.numbers(parts.arguments("offset"))
    links = LINKS[method.model]
    if method.link and method.link not in links:
        parts.report("link", f"`{method.model}` has no link `{method.link}`", f"its links are {listing(links)}")
    if clusters and method.robust is False:
        parts.report("robust", "clustered errors are robust errors", "leave out `robust`, or the cluster")
    if method.robust and len(response) == 3 and not clusters:
        parts.report("robust", "robust errors for start-stop rows must know whose they are", "add `cluster: .id`")
    variables = list(dict.fromkeys(part.variable for term in terms for part in term))
    with gathered(faults):
        others = [*response, *strata, *clusters, *weights, *subset, *offsets]
        read = scope.columns_read([*(variable.term for variable in variables), *others])
    raise_errors(faults)
    return Regression(
        model=method.model,
        link=method.link or links[0],
        columns={name: columns[name] for name in read},
        response=response,
        variables=variables,
        terms=terms,
        chosen=chosen,
        offsets=offsets,
        strata=strata,
        weights=weights[0] if weights else None,
        subset=subset[0] if subset else None,
        cluster=clusters[0] if clusters else None,
        robust=True if clusters else method.robust,
    )


class _Parts:
    """Binds all that a method reads beside its terms. A part with a fault is reported and left out."""

    def __init__(self, method: ModelMethod, formula: ModelFormula, binder: Binder) -> None:
        self.method, self.formula, self.binder = method, formula, binder

    def report(self, field: str, message: str, hint: str) -> None:
        self.binder.diagnostics.append(Diagnostic(message, self.method.place_of(field).location(), hint))

    def numbers(self, trees: list[Tree]) -> list[Term]:
        terms = [self.binder.bind(tree) for tree in trees]
        with gathered(self.binder.diagnostics):
            need_numbers(terms)
        return terms

    def groups(self, trees: list[Tree]) -> list[Term]:
        terms = [self.binder.bind(tree) for tree in trees]
        for term in terms:
            if term.constant is not None or term.type.kind == "list":
                error = term.span.fault(f"`{term.span.text}` cannot form groups", "name a column")
                self.binder.diagnostics.extend(error.diagnostics)
        return terms

    def trees(self, field: str) -> list[Tree]:
        with gathered(self.binder.diagnostics):
            return [getattr(self.method, field).tree] if self.method.has(field) else []
        return []

    def field(self, field: str) -> list[Term]:
        return self.numbers(self.trees(field))

    def arguments(self, function: str) -> list[Tree]:
        """The arguments of all the formula's calls of `offset`, `strata` or `cluster`."""
        trees = []
        for call in self.formula.calls_of(function):
            with gathered(self.binder.diagnostics):
                if function == "strata" and self.method.model != "cox":
                    raise call.span.fault("only `cox` has strata", "for a coefficient for each group, use `factor`")
                trees += match(call, ("x",), variadic=function == "strata")[0]
        return trees

    def strata(self) -> list[Term]:
        return self.groups(self.arguments("strata"))

    def clusters(self) -> list[Term]:
        clusters = self.groups([*self.trees("cluster"), *self.arguments("cluster")])
        if len(clusters) > 1:
            self.binder.diagnostics.extend(clusters[1].span.fault("there can be only one cluster").diagnostics)
        return clusters

    def response(self) -> list[Term]:
        """One term; the arguments of `Surv`; or the successes and failures of `cbind`."""
        tree, model = self.formula.response, self.method.model
        function = tree.function.name if isinstance(tree, Call) else ""
        with gathered(self.binder.diagnostics):
            if (function == "Surv") != (model == "cox"):
                if model == "cox":
                    raise tree.span.fault("`cox` needs `Surv(time, status)` or `Surv(start, stop, status)` here")
                raise tree.span.fault(f"`{model}` cannot be fitted to `Surv`", "use `model: cox`")
            if isinstance(tree, Call) and function == "Surv":
                (time,), others = match(tree, ("time",), ("time2", "event"))
                return self.numbers([time, *(others[key] for key in ("time2", "event") if key in others)])
            if isinstance(tree, Call) and function == "cbind" and model == "binomial":
                return self.numbers(match(tree, ("successes", "failures"))[0])
            term = self.binder.bind(tree)
            if not (model == "binomial" and len(term.type.levels) == 2):
                need_numbers([term], f"the response of `{model}`")
            return [term]
        return []
