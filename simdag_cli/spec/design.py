"""The `calibrate` and `correlations` sections."""

from simdag_cli.nodes.model import Model


class Target(Model):
    """A param to solve for."""


class Correlation(Model):
    """A Gaussian copula."""
