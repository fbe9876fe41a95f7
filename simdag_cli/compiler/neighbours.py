"""`net()`: an aggregate over each person's neighbours in a network."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from simdag_cli.errors import UNKNOWN_NAME, listing, suggest
from simdag_cli.expr import calls
from simdag_cli.expr.binder import Binder, Form
from simdag_cli.expr.checks import need_common_type, need_constant, need_numbers
from simdag_cli.expr.operators import arithmetic_type
from simdag_cli.expr.ops import Neighbourhood
from simdag_cli.expr.syntax import Call, Name, Tree, subtrees
from simdag_cli.expr.term import Term, Trait, compound, invalid, literal
from simdag_cli.expr.types import BOOLEAN, INTEGER, INVALID, NUMBER
from simdag_cli.expr.values import show
from simdag_cli.spec.optional import NetworkSpec

_AGGREGATES = ("mean", "sd", "sum", "any", "all", "min", "max", "weighted_mean", "count")
_OPTIONS = ("net", "mode", "order", "mindist", "na")
_UNDEFINED_ALONE = ("mean", "sd", "min", "max", "weighted_mean")


def networks_read(tree: Tree, networks: Mapping[str, NetworkSpec]) -> Iterator[tuple[str, Call]]:
    """The networks that an expression may read, before it is bound."""
    for call in subtrees(tree):
        if isinstance(call, Call) and call.function.name == "net":
            named = [value for keyword, value in call.keywords if keyword.name == "net"] or call.arguments[1:2]
            word = getattr(named[0], "value", getattr(named[0], "name", None)) if named else None
            yield from ((name, call) for name in networks if name == word or word not in networks)


def net_form(networks: Mapping[str, NetworkSpec], user: str) -> Form:
    def bind(binder: Binder, call: Call) -> Term:
        if not networks:
            raise call.span.fault("`net()` needs a network, and the spec has none", "add one under `networks`")
        (inner,), options = calls.match(call, ("aggregate",), _OPTIONS)
        if not isinstance(inner, Call) or inner.function.name not in _AGGREGATES:
            raise inner.span.fault(
                "`net()` takes an aggregate, as in `net(mean(X))`", f"there are {listing(_AGGREGATES)}"
            )
        how = inner.function.name
        if "net" not in options and len(networks) > 1:
            raise call.span.fault("say which network", f'add net="…", naming one of {listing(networks)}')
        args = [binder.bind(tree) for tree in calls.match(inner, () if how == "count" else ("x",))[0]]
        args.append(binder.bind(options["na"]) if "na" in options else literal(False, call.span))
        need_numbers(args)
        network = _word(binder, options.get("net"), tuple(networks), "network")
        order, mindist = (
            _steps(binder, options.get(name), name, least) for name, least in (("order", 1), ("mindist", 0))
        )
        mode = _word(binder, options.get("mode"), ("all", "out", "in"), "mode")
        warns_for = user if "na" not in options and how in _UNDEFINED_ALONE else ""
        reach = Neighbourhood(how, network, mode, order, mindist, warns_for)
        if mindist > order:
            raise call.span.fault("`mindist` cannot exceed `order`")
        if any(argument.type == INVALID for argument in args):
            return invalid(call.span)
        return _term(reach, args, call, binder)

    return bind


def _word(binder: Binder, tree: Tree | None, choices: tuple[str, ...], what: str) -> str:
    if tree is None:
        return choices[0]
    if isinstance(tree, Name) and tree.name in choices:
        return tree.name
    term = replace(binder, diagnostics=[]).bind(tree)
    word = tree.span.text if term.constant is None else show(term.constant, term.type)
    if word not in choices:
        hint = suggest(word, choices) or f"there are {listing(choices)}"
        raise tree.span.fault(f"unknown {what} `{word}`", hint, topic=UNKNOWN_NAME)
    return word


def _steps(binder: Binder, tree: Tree | None, name: str, least: int) -> int:
    term = binder.bind(tree) if tree else None
    if term is None or term.type == INVALID:
        return 1
    need_numbers([term])
    need_constant(term, f"`{name}`")
    if not least <= term.constant <= 2**31 or float(term.constant) % 1:
        raise term.span.fault(f"`{name}` must be a whole number of at least {least}")
    return int(term.constant)


def _term(reach: Neighbourhood, args: list[Term], call: Call, binder: Binder) -> Term:
    whole = INTEGER if reach.how == "count" else arithmetic_type(args[:1])
    own_type = {"any": BOOLEAN, "all": BOOLEAN, "mean": NUMBER, "sd": NUMBER, "weighted_mean": NUMBER}.get(
        reach.how, whole
    )
    is_truth = own_type == BOOLEAN and args[-1].constant in (0, 1)
    value_type = BOOLEAN if is_truth else need_common_type([replace(args[-1], type=own_type), args[-1]], call.span)
    traits = Trait.COUPLES | Trait.PERSONAL | (Trait.CHANGES if binder.scope.over_time else Trait.NONE)
    return compound("net", value_type, call.span, args, reach, traits | Trait.GIVES_NA)
