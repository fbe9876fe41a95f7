"""Joins the noise of some nodes by a Gaussian copula."""

from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.plan import PlannedNode


def correlate(builder: Builder) -> None:
    """Before any node is compiled: fills `builder.noises`."""


def check_correlations(builder: Builder, nodes: list[PlannedNode]) -> None:
    """After all nodes are compiled."""
