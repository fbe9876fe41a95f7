"""Readers of causal diagrams that other programs saved."""
