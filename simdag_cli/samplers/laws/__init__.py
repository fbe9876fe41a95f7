"""The laws that a `Quantile` can draw from, beside the continuous ones and the counts in `numerics/distributions`.

A law is a class that is made from the values of its parameters, and has a method `quantile(u)`. A
plan names the class. A back end may have a kernel of its own for it, and otherwise calls that method.
"""
