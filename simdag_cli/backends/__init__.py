"""Back ends turn the terms and samplers of a plan into values."""
