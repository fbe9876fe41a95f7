"""Applies the methods to a study's replicates, on any executor."""
