"""The HTML report: a model and one replicate of it, in one file."""
