"""Regression node types, their linear predictors and their random effects."""
