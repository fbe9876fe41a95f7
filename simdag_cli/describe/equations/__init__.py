"""Structural equations, printed from the compiled terms."""
