"""The public Python interface."""

from simdag_cli.api.model import Model, load

__all__ = ["Model", "load"]
