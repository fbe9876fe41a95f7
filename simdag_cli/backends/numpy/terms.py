"""Evaluates terms for the people of a frame."""

from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Value


def evaluate(term: Term, frame: Frame) -> Value:
    """A term's value for the people of a frame."""
    return term.evaluate(frame)


def evaluator(term: Term) -> Evaluate:
    """The function of a frame that gives a term's value."""
    return term.evaluate


def hoisting(term: Term) -> Evaluate:
    """An evaluator for use in a time loop, which works a term out only once if it does not change."""
    return term.hoisting()
