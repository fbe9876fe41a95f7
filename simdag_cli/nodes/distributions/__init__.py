"""Node types that draw from a distribution, or allocate people to arms."""
