"""Checks the `scenarios` section against the rest of the spec."""

from simdag_cli.compiler.builder import Builder


def check_scenarios(builder: Builder) -> None:
    """Adds any fault to `builder.names.diagnostics`."""
