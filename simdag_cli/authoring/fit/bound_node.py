"""A node of the skeleton, with its expressions checked against the data's variables."""

from contextlib import suppress

from simdag_cli.authoring.fit.dataset import FitData, FitNode
from simdag_cli.authoring.fit.formulas import is_bare_logarithm, predictors_of
from simdag_cli.authoring.fit.node_types import CENSORING_KEYS
from simdag_cli.authoring.fit.terms import TermBinder
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, SpecError, listing
from simdag_cli.expr.frame import Read
from simdag_cli.expr.syntax import Name, names_in
from simdag_cli.nodes.fields import Expression

# Keys that are kept as they are, and that a likelihood needs the values of.
_KNOWN_NUMBERS = ("left", "lower", "upper", "size")


class BoundNode:
    """A node with its `predictors` and the numbers that are `given`, by key. Raises `SpecError`."""

    def __init__(self, node: FitNode, data: FitData) -> None:
        self.node, self.data = node, data
        spec, binder = node.spec, TermBinder(node, data)
        written = predictors_of(spec, data.params, self._is_placeholder)
        for one in written.values():
            if one.bars and (spec.type, one.link) != ("gaussian", "identity"):
                hint = "only `gaussian` with the identity link takes them; a logical or is `I(A | B)`"
                raise one.bars[0].span.fault(f"the random term `{one.bars[0].span.text}` cannot be fitted", hint)
            for term in one.terms if one.link == "log" and spec.fit_type.need == "count" else ():
                if is_bare_logarithm(term) and (span := term.parts[0].tree.span):
                    hint = f"write `offset({span.text})` to fix it at 1, or `1*{span.text}` if this is meant"
                    data.diagnostics.append(
                        Diagnostic(f"`{span.text}` gets a coefficient", span.location(), hint, "warning")
                    )
        self.predictors = {key: binder.predictor(one) for key, one in written.items()}
        self.given = {
            key: binder.number(expression.tree)
            for key in spec.fit_type.kept
            if key in _KNOWN_NUMBERS and (expression := spec.expression(key))
        }
        raise_errors([*binder.faults, *self._lost_parents()])
        self.expressions = [*(term for one in self.predictors.values() for term in one.expressions())]
        self.expressions += self.given.values()
        self._remark_on_params()
        node.reads = frozenset[Read]().union(*(term.reads for term in self.expressions))

    def _is_placeholder(self, written: Expression) -> bool:
        """Whether the mean, sd or chance of a plain node is a mere placeholder, such as `?`."""
        if self.node.type not in ("rnorm", "rbernoulli"):
            return False
        try:
            tree = written.tree
            is_known = not isinstance(tree, Name) or tree.name in (*self.data.params, *self.data.table.names)
            if is_known or self.data.bind(tree, self.node, []).op != "invalid":
                return False
        except SpecError:
            pass
        message = f"`{written.span.text}` names no variable, so one number is fitted in its place"
        self.data.diagnostics.append(Diagnostic(message, written.place.location(), severity="warning"))
        return True

    def _remark_on_params(self) -> None:
        """Warns of a param inside a term: it is not estimated, since only the term's coefficient is."""
        terms = (term for predictor in self.predictors.values() for term in predictor.expressions())
        if inner := [part for term in terms for part in term.walk() if part.op == "param"]:
            names = listing(dict.fromkeys(part.span.text for part in inner))
            message = f"a param within a term keeps its value, and is not estimated: {names}"
            self.data.diagnostics.append(Diagnostic(message, inner[0].span.location(), severity="warning"))

    def _lost_parents(self) -> list[Diagnostic]:
        """A number that is replaced by one estimate cannot go on reading a variable."""
        faults, data, spec = [], self.data, self.node.spec
        for key in spec.fit_type.replaced:
            for expression in spec.expressions_in(key):
                # These numbers are stand-ins, so they need not even parse.
                with suppress(SpecError):
                    names = [name for name in names_in(expression.tree) if name.name not in data.params]
                    for name in (name for name in names if data.bind(name, self.node, []).op != "invalid"):
                        if key in CENSORING_KEYS:
                            message = f"censoring is fitted as the same for everyone, though `{key}` read `{name.name}`"
                            data.diagnostics.append(Diagnostic(message, name.span.location(), severity="warning"))
                        else:
                            message = f"`{key}` cannot be fitted as a function of `{name.name}`"
                            hint = "use `rnorm` with formulas for `mean` and `sd`" * (key == "error")
                            faults.append(Diagnostic(message, name.span.location(), hint or "make it one number"))
        return faults
