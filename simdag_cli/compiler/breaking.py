"""What `break_if` may read in continuous time, where it is checked at every change of anyone's state."""

from simdag_cli.errors import listing
from simdag_cli.expr.ops import AGGREGATE_OPS, Aggregation
from simdag_cli.expr.term import Term, Trait
from simdag_cli.nodes.context import Context

# These follow from running totals, so that one change costs the same however many people there are.
RUNNING_AGGREGATES = ("sum", "mean", "count", "any", "all")


def check_break(condition: Term, context: Context) -> None:
    """Reports the first part of the condition that moves between changes, or that has no running total."""
    for part in condition.walk():
        is_clock = part.op == "read" and part.read.role in ("since", "time")
        if part.op == "time" or is_clock:
            message, hint = (
                f"cannot read `{part.span.text}`",
                "read event states and counts; `max_t` ends at a set time",
            )
        elif part.op in AGGREGATE_OPS and (part.op not in RUNNING_AGGREGATES or part.detail_as(Aggregation).groups):
            message, hint = f"cannot use `{part.span.text}`", f"it takes {listing(RUNNING_AGGREGATES)}, without `by`"
        elif part.op in AGGREGATE_OPS and any(Trait.COUPLES in argument.traits for argument in part.args):
            message, hint = "cannot look at other people within an aggregate", ""
        else:
            continue
        context.report(part.span.fault(f"in continuous time, `break_if` {message}", hint))
        return
