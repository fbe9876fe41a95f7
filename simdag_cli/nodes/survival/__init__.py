"""Node types that draw a survival time."""
