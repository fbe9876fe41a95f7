"""A compiler for simulation studies."""
