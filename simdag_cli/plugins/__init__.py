"""The user's own Python: functions for expressions, node types and networks. See docs/plugins.md."""

from simdag_cli.plugins.declarations import function, network, node

__all__ = ["function", "network", "node"]
