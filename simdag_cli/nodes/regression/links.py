"""Inverse links: from a linear predictor to a mean or a probability."""

from typing import Literal

from simdag_cli.expr.meanings import applied
from simdag_cli.expr.ops import PureOp
from simdag_cli.expr.term import Term, literal
from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.equation import Template

BinomialLink = Literal["logit", "probit", "log", "cloglog", "cauchit", "identity"]
CountLink = Literal["log", "identity", "sqrt"]

PRINTED_INVERSES = {
    "identity": "eta",
    "log": "exp(eta)",
    "sqrt": "eta^2",
    "inverse": "1 / eta",
    "logit": "expit(eta)",
    "probit": "Phi(eta)",
    "cloglog": "1 - exp(-exp(eta))",
    "cauchit": "1/2 + arctan(eta) / pi",
}
_INVERSE_OPS: dict[str, PureOp] = {
    "log": "exp",
    "logit": "expit",
    "probit": "pnorm",
    "cloglog": "inverse_cloglog",
    "cauchit": "inverse_cauchit",
}


def inverse_link(link: str, predictor: Term) -> tuple[Term, Template]:
    """The mean that a linear predictor gives, and how to print it."""
    return _mean(link, predictor), Template(PRINTED_INVERSES[link], {"eta": predictor})


def _mean(link: str, eta: Term) -> Term:
    span = eta.span
    if link == "identity":
        return eta
    if link == "sqrt":
        return applied("^", NUMBER, span, [eta, literal(2, span)])
    if link == "inverse":
        return applied("product", NUMBER, span, [literal(1, span), eta], ("/",))
    return applied(_INVERSE_OPS[link], NUMBER, span, [eta])
