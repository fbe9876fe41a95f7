"""Evaluates the noise of a draw. The array that comes back is new, and the caller may overwrite it."""

import numpy as np

from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.values import Floats
from simdag_cli.numerics.distributions.normal import normal_quantile
from simdag_cli.samplers.noise import Copula, GivenNoise, KeyedNoise, Noise, NormalScore, SuppliedNoise


def uniforms(noise: Noise, frame: Frame) -> Floats:
    """A uniform for each person of a frame."""
    if isinstance(noise, KeyedNoise):
        return frame.uniform(noise.stream)
    if isinstance(noise, SuppliedNoise):
        return np.array(frame.read(Read(noise.name, "", "own")))
    if isinstance(noise, GivenNoise):
        return np.full(frame.size, checked(noise.u, frame))
    row: Floats = _joined(noise.copula, frame)[noise.member]
    return row.copy()


def normals(score: NormalScore, frame: Frame) -> Floats:
    """A standard normal for each person of a frame, which may have drawn it ahead."""
    if isinstance(score.uniform, KeyedNoise):
        return frame.normal(score.uniform.stream)
    return normal_quantile(uniforms(score.uniform, frame))


def _joined(copula: Copula, frame: Frame) -> Floats:
    """A row of uniforms for each member. The first member to be drawn works them out for all."""
    cache = frame.population.cache
    time, rows, found = cache.get(copula, (None, None, None))
    if time != int(frame.time) or rows is not frame.rows:
        from simdag_cli.numerics.distributions.copula import joined

        found = joined(copula.factor, [frame.uniform(stream) for stream in copula.streams])
        cache[copula] = int(frame.time), frame.rows, found
    return found  # type: ignore[no-any-return]
