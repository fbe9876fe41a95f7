"""The error of a regression that cannot be fitted to one dataset."""

from simdag_cli.errors import SimdagError


class FitFailure(SimdagError):
    """A fit that gives no estimate. In a study this is a result of that replicate, and not a fault of the spec."""
