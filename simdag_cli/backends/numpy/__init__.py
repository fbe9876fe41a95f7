"""The NumPy back end, which can evaluate every op and every sampler."""
