"""Warnings about a spec that need no simulation."""
