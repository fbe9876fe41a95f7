"""Standard normal noise, drawn ahead. On a small block, a draw's fixed cost outweighs its arithmetic."""

from collections.abc import Iterable

import numpy as np

from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.expr.values import Floats
from simdag_cli.numerics import keyed
from simdag_cli.numerics.distributions.normal import normal_quantile

_VALUES_AT_ONCE = 30_000
_MOST_DRAWS_AT_ONCE = 32


class Normals:
    """For everyone in a block. `nodes` are in the order in which they draw, at each step if `repeating`."""

    def __init__(self, keys: keyed.Keys, nodes: Iterable[PlannedNode], *, repeating: bool) -> None:
        self._keys, self._repeating = keys, repeating
        self._streams = [node.findings.normal_stream for node in nodes if node.findings.normal_stream is not None]
        self._turns = {stream: turn for turn, stream in enumerate(self._streams)}
        self._at_once = min(_VALUES_AT_ONCE // len(keys), _MOST_DRAWS_AT_ONCE)
        self._ready: dict[tuple[int, int], Floats] = {}

    def draw(self, stream: int, step: int) -> Floats:
        if self._at_once < 2 or stream not in self._turns:
            return normal_quantile(keyed.uniforms(self._keys, stream, step))
        if (stream, step) not in self._ready:
            first, count = self._turns[stream], len(self._streams)
            beyond = first + self._at_once if self._repeating else min(first + self._at_once, count)
            draws = [(self._streams[turn % count], step + turn // count) for turn in range(first, beyond)]
            streams, steps = np.array(draws, np.uint64).T[:, :, None]
            self._ready = dict(zip(draws, normal_quantile(keyed.uniforms(self._keys, streams, steps)), strict=True))
        return self._ready[stream, step].copy()
