"""Warns where `break_if` counts events whose people `remove_if` has taken away."""

from collections.abc import Iterator

from simdag_cli.errors import Diagnostic
from simdag_cli.expr.term import Term


def uncounted_events(remove_if: Term | None, break_if: Term | None) -> Iterator[Diagnostic]:
    """Warns of a total that is never reached, as in `remove_if: Death` beside `break_if: sum(Death) >= 150`."""
    if remove_if is None or break_if is None:
        return
    ending = set(_nodes_that_suffice(remove_if))
    for total in (part for part in break_if.walk() if part.op in ("sum", "mean", "count")):
        for node in dict.fromkeys(read.node for read in total.reads if read.node in ending):
            message = f"`{total.span.text}` leaves out everyone whom `remove_if` removed earlier for `{node}`"
            hint = f"to count all events so far, take `{node}` out of `remove_if` and give it `event_duration: Inf`"
            yield Diagnostic(message, total.span.location(), hint, "warning")


def _nodes_that_suffice(condition: Term) -> Iterator[str]:
    """The event nodes whose state alone makes a condition true."""
    if condition.op == "read" and condition.read.role == "state":
        yield condition.read.node
    elif condition.op == "or":
        for part in condition.args:
            yield from _nodes_that_suffice(part)
