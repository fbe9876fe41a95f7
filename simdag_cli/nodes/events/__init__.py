"""Event node types, in steps and in continuous time."""
