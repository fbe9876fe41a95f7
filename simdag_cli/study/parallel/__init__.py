"""Divides a study into units of work, and runs them here, on local workers or on a cluster."""
