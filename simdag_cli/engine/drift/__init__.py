"""Skipping through chances that drift: those that change at every step, but only because time passes."""
