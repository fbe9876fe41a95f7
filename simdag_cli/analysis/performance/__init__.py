"""How well each method did, from its estimates in many replicates."""
