"""The built-in regressions: formulas with R's meaning, their design matrices, and their fits."""
