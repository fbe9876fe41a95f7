"""The causal graph of a model: its structure, its text formats and its picture."""
