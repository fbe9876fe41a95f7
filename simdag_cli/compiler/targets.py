"""Checks the `calibrate` section against the rest of the spec."""

from simdag_cli.compiler.builder import Builder


def check_targets(builder: Builder) -> None:
    """After all nodes are compiled."""
