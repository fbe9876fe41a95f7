"""Replicates, scenarios, executors, calibration, effects and fitting."""
