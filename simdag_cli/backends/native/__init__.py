"""Fused, vectorised loops for the parts of a plan that have a kernel. NumPy does all else."""
