"""The `scenarios` section."""

from simdag_cli.nodes.model import Model


class Scenarios(Model):
    """Variants of the model."""
