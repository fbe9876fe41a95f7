"""Names, types, order and interventions, to an immutable plan."""
