"""Random networks, and aggregates over neighbours."""
