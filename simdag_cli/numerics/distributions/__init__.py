"""Quantiles and tail probabilities of continuous and count distributions."""
