"""Applies a method to one dataset: a built-in model, or the user's Python or R function."""
