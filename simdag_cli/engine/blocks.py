"""A block is the people who are simulated together. Results never depend on how people are divided into blocks."""

import numpy as np

from simdag_cli.expr.frame import Accelerator, Population
from simdag_cli.expr.values import Value
from simdag_cli.numerics import keyed
from simdag_cli.records import record


@record
class Block:
    """The people with these `ids`, out of `n`, in each of these `replicates`. Both count from 1.

    With `levels`, they are not people but units of the first level.

    `salt` gives a scenario random numbers of its own; with none, scenarios share them.
    """

    seed: int
    n: int
    replicates: range
    ids: range
    salt: str = ""

    @property
    def size(self) -> int:
        return len(self.replicates) * len(self.ids)

    def population(self, accelerator: Accelerator | None = None, *, tabulates: bool = False) -> Population:
        ids = np.arange(self.ids.start, self.ids.stop, dtype=np.int64)
        ids = np.tile(ids, len(self.replicates)) if self.replicates[1:] else ids
        digests = np.array([keyed.digest(self.seed, self.salt, replicate) for replicate in self.replicates], np.uint64)

        def per_person(values: Value) -> Value:
            return values[0] if len(values) == 1 else np.repeat(values, len(self.ids))

        words = per_person(digests[:, 0]), per_person(digests[:, 1])
        replicates = per_person(np.array(self.replicates, np.int64))
        return Population(
            self.n, ids, replicates, words, (accelerator or keyed).unit_keys(*words, ids), tabulates=tabulates
        )
