"""Expressions: text, to a tree with spans, to typed and vectorised terms."""
