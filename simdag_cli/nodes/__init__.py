"""Node types. A type's fields, sampler and printed equation sit together."""
