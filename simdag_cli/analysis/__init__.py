"""Methods, their performance measures, and power."""
