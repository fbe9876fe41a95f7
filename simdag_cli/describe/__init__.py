"""Equations, graphs, plots and the report."""
