"""`scale: pearson`: the latent correlations that give root nodes the correlations that were asked for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.compiler.names import Entry
from simdag_cli.expr.frame import Frame, Population, Read
from simdag_cli.expr.values import Floats, Value, as_number, has_na, spread
from simdag_cli.nodes.base import nested_sampler
from simdag_cli.nodes.context import Context
from simdag_cli.numerics.distributions.copula import Margin, latent_correlation, margin_uniforms, pearson_range
from simdag_cli.samplers.noise import KeyedNoise
from simdag_cli.spec.design import Correlation

# The range is known to about this much, and is shown to three decimals.
_SLACK = 6e-4


def latent_matrix(
    spec: Correlation,
    pearson: Floats,
    members: Sequence[Entry],
    context_of: Callable[[Entry], Context],
    context: Context,
) -> Floats | None:
    """None after a fault."""
    margins: list[Margin] = []
    by_values: dict[bytes, Margin] = {}  # nodes with one margin share their work
    for entry, name in zip(members, spec.nodes, strict=True):
        try:
            with np.errstate(all="ignore"):
                margin = Margin(_quantiles(entry, context_of(entry)))
            margins.append(by_values.setdefault(margin.cells.tobytes(), margin))
        except ValueError as problem:
            message = f"`scale: pearson` does not work for `{entry.name}`, which {problem}"
            context.error(message, name.place, "`scale: latent` correlates the noise of any nodes")
    if len(margins) < len(members):
        return None
    latent, range_of, solve = np.eye(len(members)), cache(pearson_range), cache(latent_correlation)
    for first, second in combinations(range(len(members)), 2):
        wanted, (low, high) = float(pearson[first, second]), range_of(margins[first], margins[second])
        if not low - _SLACK <= wanted <= high + _SLACK:
            pair = f"`{members[first].name}` and `{members[second].name}`"
            place = spec.matrix[first][second].place if spec.matrix else spec.place_of("rho")
            message = f"{pair} cannot have a Pearson correlation of {wanted:g}"
            context.error(f"{message}: their margins allow {low:.3f} to {high:.3f}", place)
            return None
        latent[first, second] = latent[second, first] = solve(margins[first], margins[second], wanted)
    return latent


def _quantiles(entry: Entry, context: Context) -> Floats:
    """Raises `ValueError` as `Margin` does."""
    assert entry.spec is not None
    sampler = nested_sampler(entry.spec, replace(context, main_noise=KeyedNoise(0)))
    if varying := [term for term in context.findings.terms if term.constant is None]:
        raise ValueError(f"is not a root node: it depends on `{varying[0].span.text}`")
    if context.findings.noises != {()} or len(sampler.types) > 1 or context.findings.coupling:
        raise ValueError("is not one column drawn from one noise")
    if not sampler.types[0].is_numeric:
        raise ValueError("is labelled")
    grid = _QuantileGrid(margin_uniforms())
    values: Floats = as_number(spread(sample(sampler, grid)[0], grid.size))
    if has_na(values):
        raise ValueError("can be NA")
    return values


class _QuantileGrid(Frame):
    """Stand-ins for people, one for each point at which a quantile is wanted."""

    def __init__(self, uniforms: Floats) -> None:
        self._uniforms, size, zero = uniforms, len(uniforms), np.uint64(0)
        self.population = Population(size, np.arange(1, size + 1), np.int64(1), (zero, zero), np.full(size, zero))
        self.rows, self.size, self.time = None, size, np.float64(0)

    def uniform(self, stream: int) -> Floats:
        return self._uniforms.copy()

    def read(self, read: Read) -> Value:
        raise AssertionError("a root node reads nothing")
