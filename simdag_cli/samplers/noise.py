"""Where a draw's random numbers come from. Each kind gives one number for each person and step."""

from simdag_cli.expr.values import Floats
from simdag_cli.records import mutable_record, record
from simdag_cli.samplers.parameter import Parameter


@record
class KeyedNoise:
    """A uniform that depends only on the seed, replicate, person, step and this stream."""

    stream: int


@mutable_record
class Copula:
    """A Gaussian copula that joins some keyed streams. `factor` is the Cholesky factor of its matrix.

    The compiler fills the factor in last, since the Pearson scale needs the members compiled.
    """

    streams: tuple[int, ...]
    factor: Floats


@record
class CopulaNoise:
    """The uniform of one member of a copula."""

    copula: Copula
    member: int


@record
class GivenNoise:
    """The uniform that a node's `u` gives."""

    u: Parameter


@record
class SuppliedNoise:
    """A uniform that an enclosing draw supplies, as its own value of this name."""

    name: str = "the supplied noise"


Noise = SuppliedNoise | KeyedNoise | CopulaNoise | GivenNoise


@record
class NormalScore:
    """The standard normal quantile of a uniform noise."""

    uniform: Noise
