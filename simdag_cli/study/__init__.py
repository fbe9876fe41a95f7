"""A run in scenarios and replicates."""
