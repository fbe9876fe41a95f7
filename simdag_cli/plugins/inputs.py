"""What a node or network function is handed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.backends.numpy.noise import uniforms
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.errors import listing
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.numerics import keyed
from simdag_cli.plugins.calling import to_array
from simdag_cli.plugins.declarations import Declaration
from simdag_cli.samplers.noise import Noise


class Inputs:
    """What a plugin's node function is given.

    `inputs["X"]` is the column of a parent.

    `n` is the number of people in this call, `ids` their `.id`s, `t` the step (0 at baseline),
    `parents` the columns by name, and `formula` its value or None. For a network, `edges` is the
    (sources, targets, weights) it had before.
    """

    def __init__(
        self,
        frame: Frame,
        declaration: Declaration,
        parents: Mapping[str, Term],
        stream: int,
        noise: Noise | None = None,
        formula: NDArray[Any] | None = None,
        edges: tuple[Any, ...] | None = None,
    ) -> None:
        self._frame, self._declaration, self._terms, self._stream = frame, declaration, parents, stream
        self._noise, self._draws = noise, 0
        self.n = frame.size
        self.t = int(frame.time)
        self.ids: NDArray[np.int64] = frame.ids.copy()
        self.parents = {name: to_array(evaluate(term, frame), term.type, frame.size) for name, term in parents.items()}
        self.formula = formula
        self.edges = edges

    def __getitem__(self, name: str) -> NDArray[Any]:
        self._need_parent(name)
        return self.parents[name]

    def _need_parent(self, name: str) -> None:
        if name not in self._terms:
            raise LookupError(f"`{name}` is not among the `parents` ({listing(self._terms) or 'there are none'})")

    def lag(self, name: str, k: int = 1) -> NDArray[Any]:
        """A parent at the end of step t - k, or its starting value where t - k < 1."""
        self._need_parent(name)
        if not 1 <= k <= self._declaration.history:
            raise ValueError(f"k must be from 1 to the declared `history`, which is {self._declaration.history}")
        term = self._terms[name]
        if not term.changes:
            return to_array(evaluate(term, self._frame), term.type, self.n)
        if term.op != "read" or term.read.when == "own":
            raise ValueError(f"`{name}` is not a time-varying node")
        return to_array(self._frame.read(replace(term.read, when="lag", lag=int(k))), term.type, self.n)

    def uniform(self) -> NDArray[np.float64]:
        """A fresh uniform number for each person, which depends only on seed, replicate, node, person and step."""
        self._draws += 1
        if self._draws == 1 and self._noise:
            return uniforms(self._noise, self._frame)
        return self._frame.uniform(keyed.digest(self._stream, self._draws)[0])

    @cached_property
    def rng(self) -> "np.random.Generator":
        """A generator seeded by seed, replicate, node and step. NumPy may change its methods' output one day."""
        if self._declaration.row_wise:
            raise ValueError("a row-wise node draws with `inputs.uniform()`; `inputs.rng` needs `row_wise=False`")
        # The strata of a conditional node are separate calls, which their first person tells apart.
        entropy = [*map(int, self._frame.population.words), self._stream, self.t, *map(int, self._frame.ids[:1])]
        return np.random.Generator(np.random.PCG64(entropy))
