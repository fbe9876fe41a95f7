"""Histories, to shapes, to Arrow, to files."""
