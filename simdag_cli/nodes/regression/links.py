"""Inverse links: from a linear predictor to a mean or a probability."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from simdag_cli.expr.mathematics import expit, normal_cdf
from simdag_cli.expr.term import Term, applied
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Value, as_number
from simdag_cli.nodes.equation import Template

BinomialLink = Literal["logit", "probit", "log", "cloglog", "cauchit", "identity"]
CountLink = Literal["log", "identity", "sqrt"]

INVERSES: dict[str, tuple[str, Callable[[Value], Value]]] = {
    "identity": ("eta", lambda eta: eta),
    "log": ("exp(eta)", np.exp),
    "sqrt": ("eta^2", np.square),
    "inverse": ("1 / eta", np.reciprocal),
    "logit": ("expit(eta)", expit),
    "probit": ("Phi(eta)", normal_cdf),
    "cloglog": ("1 - exp(-exp(eta))", lambda eta: -np.expm1(-np.exp(eta))),
    "cauchit": ("1/2 + arctan(eta) / pi", lambda eta: np.arctan2(1, -eta) / np.pi),
}


def inverse_link(link: str, predictor: Term) -> tuple[Term, Template]:
    """The mean that a linear predictor gives, and how to print it."""
    text, inverse = INVERSES[link]
    mean = applied(link, NUMBER, predictor.span, [predictor], lambda eta: inverse(as_number(eta)))
    return predictor if link == "identity" else mean, Template(text, {"eta": predictor})
