"""Warns where start-stop rows show a covariate one step later than the outcome has read it."""

from collections.abc import Collection, Iterator

from simdag_cli.compiler.plan import Plan
from simdag_cli.errors import Diagnostic


def late_covariates(plan: Plan, target: str, written: Collection[str]) -> Iterator[Diagnostic]:
    """A warning for each `written` td node that the target reads before its update, also through unwritten nodes."""
    nodes = {node.name: node for node in plan.td_nodes}
    readers, reported = [target], {target}
    for reader in readers:  # it grows as unwritten nodes are found
        for term in (part for whole in nodes[reader].findings.terms for part in whole.walk() if part.op == "read"):
            name, when = term.read.node, term.read.when
            if when == "current" and name not in written and name not in readers:
                readers.append(name)
            elif when == "previous" and name in written and name not in reported:
                reported.add(name)
                message = (
                    f"`{target}` depends on `{name}` as it was a step earlier than the rows show it, "
                    "so a model fitted to the rows can miss the effect"
                )
                hint = f"move `{name}` above `{reader}`; if the delay is meant, write `lag({term.read.variable})`"
                yield Diagnostic(message, term.span.location(), hint, "warning")
