"""Finds the sample size, or the value of a param, at which a method has a given power."""
