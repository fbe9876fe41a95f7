"""The terms of a skeleton's formulas. Their coefficients are only stand-ins, and are dropped here."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from simdag_cli.authoring.fit.skeleton import SkeletonNode
from simdag_cli.authoring.skeleton_text import name_text
from simdag_cli.errors import fault
from simdag_cli.expr.calls import match
from simdag_cli.expr.syntax import Call, Chain, Group, Literal, Name, Prefix, Tree, names_in, subtrees
from simdag_cli.nodes.fields import Expression, VariableName
from simdag_cli.nodes.regression.random_term_syntax import bar_of, summands
from simdag_cli.nodes.regression.random_terms import RandomTerm, expand_bar

_LINK_OF_INVERSE = {"plogis": "logit", "expit": "logit", "pnorm": "probit"}
_ONE_CHANCE = ("rbernoulli", "time_to_event")
_TYPE_WITH_PARENTS = {"rnorm": "gaussian", "rbernoulli": "binomial", "rcategorical": "multinomial", "rpois": "poisson"}


class Multiplier(NamedTuple):
    """One part of a product, by which the rest is multiplied or divided."""

    tree: Tree
    divides: bool = False


class WrittenTerm(NamedTuple):
    """A product of things that vary, and whether a number or a param stood beside it."""

    parts: tuple[Multiplier, ...]
    has_coefficient: bool = False
    is_subtracted: bool = False
    is_logged: bool = False  # for an offset that multiplies a chance

    @property
    def alone(self) -> Tree | None:
        """Its only part, if that is not a divisor."""
        return self.parts[0].tree if len(self.parts) == 1 and not self.parts[0].divides else None

    @property
    def parent(self) -> Name | None:
        """The variable, if the term is just `X` or `X == level`."""
        match self.alone:
            case (Name() as name) | Chain(_, (Name() as name, Literal()), ("==",)):
                return name
        return None


@dataclass
class WrittenPredictor:
    """A linear predictor without its numbers. Its `link` leads from it to a mean, a chance or a parameter.

    `bars` are the random terms as they are written, and `random_terms` what they expand to.
    """

    link: str = "identity"
    terms: list[WrittenTerm] = field(default_factory=list)
    offsets: list[WrittenTerm] = field(default_factory=list)
    bars: list[Tree] = field(default_factory=list)
    random_terms: list[RandomTerm] = field(default_factory=list)


def predictors_of(
    spec: SkeletonNode, constants: Collection[str], is_placeholder: Callable[[Expression], bool]
) -> dict[str, WrittenPredictor]:
    """A node's linear predictors by key. A distribution has one for each parameter that reads a variable.

    Raises `SpecError`.
    """
    reader, keys = _FormulaReader(constants), spec.fit_type.formulas
    if spec.type == "zeroinfl":
        listed = {"count": spec.parents_count, "zero": spec.parents_zero}
        return {
            f"formula_{part}": reader.of_regression(
                spec, [f"formula_{part}"], getattr(spec, f"link_{part}"),
                parents if parents is not None or spec.written(f"formula_{part}") is not None else spec.parents,
            )
            for part, parents in listed.items()
        }  # fmt: skip
    parameters = {
        key: reader.of_parameter(written.tree, is_chance=spec.type in _ONE_CHANCE)
        for key in keys
        if not key.startswith("formula") and (written := spec.expression(key))
        if not is_placeholder(written) and reader.varies(written.tree)
    }
    if not parameters and ("formula" in keys or spec.type == "conditional_prob"):
        link = spec.chosen_link if spec.fit_type.links else "logit"
        return {"formula": reader.of_regression(spec, ["formula", "formulas"], link, spec.parents)}
    if spec.parents and not parameters:
        instead = _TYPE_WITH_PARENTS.get(spec.type)
        hint = f"use `{instead}`" if instead else "write a parameter as a formula, such as `exp(X + A)`"
        raise fault(f"`{spec.type}` takes no parents", spec.place_of("parents").location(), hint)
    return {"formula" if spec.type in _ONE_CHANCE else key: one for key, one in parameters.items()}


class _FormulaReader:
    """Takes formulas apart. Whatever reads only the `constants` is a coefficient."""

    def __init__(self, constants: Collection[str]) -> None:
        self.constants = constants

    def varies(self, tree: Tree) -> bool:
        # `count()` names no variable, but changes with n and as people are removed.
        counts = any(isinstance(part, Call) and part.function.name == "count" for part in subtrees(tree))
        return counts or any(name.name not in self.constants for name in names_in(tree))

    def of_regression(
        self, spec: SkeletonNode, keys: list[str], link: str, parents: list[VariableName] | None
    ) -> WrittenPredictor:
        """The listed parents come first, but for those that the formula reads only within other terms."""
        formulas = [spec.expressions_in(key) if key == "formulas" else [spec.expression(key)] for key in keys]
        trees = [formula.tree for under_key in formulas for formula in under_key if formula]
        predictor = self._of_trees(trees, link)
        if link == "log" and spec.fit_type.need == "count" and keys != ["formula_zero"]:
            self._set_exposures_aside(predictor, trees)
        listed = [Name(parent.span, str(parent.written)) for parent in parents or ()]
        for index, parent in enumerate(listed):
            if parent.name in (earlier.name for earlier in listed[:index]):
                raise fault(f"the parent `{parent.name}` is given twice", parent.span.place.location())
        in_formula = {name.name for tree in trees for name in names_in(tree)}
        in_formula -= {term.parent.name for term in predictor.terms if term.parent}
        predictor.terms[:0] = [WrittenTerm((Multiplier(name),)) for name in listed if name.name not in in_formula]
        return predictor

    def of_parameter(self, tree: Tree, *, is_chance: bool) -> WrittenPredictor:
        """The linear predictor within a parameter's expression.

        The link is read from the form: `plogis(…)`, `pnorm(…)`, or a product such as `P * RR^A *
        exp(…)`.

        A chance stays proportional to the other parts of its product, so that `0.1 * A` is still 0
        without A.
        """
        while isinstance(tree, Group):
            tree = tree.inner
        if isinstance(tree, Call) and tree.function.name in _LINK_OF_INVERSE and len(tree.arguments) == 1:
            return self._of_trees(list(tree.arguments), _LINK_OF_INVERSE[tree.function.name])
        exponents, offsets, is_product = [], [], len(summands(tree)) == 1
        for part in self._term(tree).parts:
            match part.tree:
                case Call(_, Name(_, "exp"), (exponent,)):
                    exponents.append(exponent)
                case Chain(_, (base, exponent), ("^",)) if not self.varies(base):
                    exponents.append(exponent)
                case Call(_, _, (_, *branches)) if self._condition_of(part.tree) and not any(map(_is_zero, branches)):
                    exponents.append(part.tree)
                case _ if is_chance and is_product:
                    offsets.append(WrittenTerm((Multiplier(part.tree),), is_subtracted=part.divides, is_logged=True))
                case _:
                    return self._of_trees([tree], "identity")
        predictor = self._of_trees(exponents, "log")
        predictor.offsets += offsets
        return predictor

    def _of_trees(self, trees: list[Tree], link: str) -> WrittenPredictor:
        predictor = WrittenPredictor(link)
        for sign, part in (signed for tree in trees for signed in summands(tree)):
            if bar := bar_of(part):
                predictor.bars.append(part)
                predictor.random_terms += expand_bar(sign, bar, part.span)
                continue
            for term in self._terms(part, sign == "-"):
                if isinstance(call := term.alone, Call) and call.function.name == "offset":
                    if term.has_coefficient:
                        raise call.span.fault("an offset has no coefficient", "put the number inside `offset(…)`")
                    predictor.offsets.append(term._replace(parts=(Multiplier(match(call, ("x",))[0][0]),)))
                else:
                    predictor.terms.append(term)
        return predictor

    def _set_exposures_aside(self, predictor: WrittenPredictor, trees: list[Tree]) -> None:
        """Moves exposures from the terms to the offsets.

        In a log rate that has its numbers, such as `-1 + 0.3*A + log(years)`, a bare logarithm is
        an offset.
        """
        has_intercept = any(not self.varies(part) for tree in trees for _, part in summands(tree))
        if has_intercept or any(term.has_coefficient for term in predictor.terms):
            exposures = [term for term in predictor.terms if is_bare_logarithm(term)]
            predictor.terms = [term for term in predictor.terms if term not in exposures]
            predictor.offsets += exposures

    def _terms(self, tree: Tree, is_subtracted: bool) -> Iterator[WrittenTerm]:
        """A sum within a summand is opened, unless a coefficient holds more than plain variables together."""
        term = self._term(tree)
        term = term._replace(is_subtracted=term.is_subtracted != is_subtracted)
        if term.alone and len(signed := summands(term.alone)) > 1:
            inner = [one for sign, part in signed for one in self._terms(part, term.is_subtracted != (sign == "-"))]
            if not term.has_coefficient or all(one.parent for one in inner):
                yield from (one._replace(has_coefficient=one.has_coefficient or term.has_coefficient) for one in inner)
                return
        if term.alone and (condition := self._condition_of(term.alone)):
            yield WrittenTerm(self._term(condition).parts, has_coefficient=True)
        elif term.parts:
            yield term

    def _term(self, tree: Tree, divides: bool = False) -> WrittenTerm:
        match tree:
            case _ if not self.varies(tree):
                return WrittenTerm((), has_coefficient=True)
            case Group(_, inner) | Prefix(_, "+", inner):
                return self._term(inner, divides)
            case Prefix(_, "-", inner):
                term = self._term(inner, divides)
                return term._replace(is_subtracted=not term.is_subtracted)
            case Chain(_, operands, ("*" | "/" | ":", *_) as operators):
                signed = zip(("*", *operators), operands, strict=True)
                terms = [self._term(operand, divides != (operator == "/")) for operator, operand in signed]
                return WrittenTerm(
                    tuple(part for term in terms for part in term.parts),
                    any(term.has_coefficient for term in terms),
                    sum(term.is_subtracted for term in terms) % 2 == 1,
                )
        return WrittenTerm((Multiplier(tree, divides),))

    def _condition_of(self, tree: Tree) -> Tree | None:
        """The condition of an `ifelse` between two numbers, which are coefficients too."""
        match tree:
            case Call(_, Name(_, "ifelse" | "fifelse"), (condition, yes, no), ()):
                is_boolean = isinstance(condition, Name | Chain | Prefix)
                return condition if is_boolean and not (self.varies(yes) or self.varies(no)) else None
        return None


def _is_zero(tree: Tree) -> bool:
    return isinstance(tree, Literal) and tree.value == 0


def is_bare_logarithm(term: WrittenTerm) -> bool:
    call = term.alone
    return isinstance(call, Call) and call.function.name == "log" and not term.has_coefficient


def respelt_tree(tree: Tree, spellings: Mapping[str, str]) -> Tree:
    """A tree with its variables as the fitted spec calls them."""
    match tree:
        case Name(_, name):
            return replace(tree, name=spellings.get(name, name))
        case Group(_, inner):
            return replace(tree, inner=respelt_tree(inner, spellings))
        case Prefix(_, _, operand):
            return replace(tree, operand=respelt_tree(operand, spellings))
        case Chain(_, operands, _):
            return replace(tree, operands=tuple(respelt_tree(operand, spellings) for operand in operands))
        case Call(_, _, arguments, keywords):
            named = tuple((keyword, respelt_tree(value, spellings)) for keyword, value in keywords)
            return replace(tree, arguments=tuple(respelt_tree(one, spellings) for one in arguments), keywords=named)
    return tree


def respelt_text(tree: Tree, spellings: Mapping[str, str]) -> str:
    """The text of a tree with its variables as the fitted spec calls them."""
    if isinstance(tree, Name):
        return name_text(spellings.get(tree.name, tree.name))
    source, position, pieces = tree.span.source, tree.span.start, []
    for name in sorted(names_in(tree), key=lambda name: name.span.start):
        if name.name in spellings:
            pieces += [source[position : name.span.start], name_text(spellings[name.name])]
            position = name.span.end
    return "".join([*pieces, source[position : tree.span.end]]).replace("\n", " ")
