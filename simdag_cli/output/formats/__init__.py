"""The formats that datasets are written in: one object a format, found through the registry."""
