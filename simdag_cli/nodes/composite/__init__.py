"""Node types that are put together from other nodes, from expressions or from a plugin."""
