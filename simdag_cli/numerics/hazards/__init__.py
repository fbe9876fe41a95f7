"""Integrals of hazards, and the times at which they reach an amount."""
