"""A study's folder: what it holds already, what a run adds, and the results that are made of it."""
