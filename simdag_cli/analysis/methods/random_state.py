"""Seeds the random numbers that a Python method can reach, so that its estimates repeat on any executor."""

import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

Seeder = Callable[[int], None]
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
# NumPy takes the entropy of `default_rng()` from this module's `randbits`.
_NUMPY_ENTROPY: Any = np.random.bit_generator


def generators_of(function: Callable[..., Any]) -> list[Any]:
    """The generators at the top of a function's file or in its closure, whose state would pass from call to call."""
    function = getattr(function, "func", function)  # functools.partial
    values = list(getattr(function, "__globals__", {}).values())
    for cell in getattr(function, "__closure__", None) or ():
        with suppress(ValueError):  # a variable that is not assigned yet
            values.append(cell.cell_contents)
    return [value for value in values if isinstance(value, _GENERATORS) and not isinstance(value, random.SystemRandom)]


@contextmanager
def borrowed_random_state(generators: Iterable[Any] = ()) -> Iterator[Seeder]:
    """Gives a function that seeds `random`, `numpy.random`, each new `default_rng()` and these generators.

    On leaving, all are as they were, so a study leaves its caller's random numbers alone.
    """
    everything = [random, np.random, *generators]
    states, entropy = [_state_of(generator) for generator in everything], _NUMPY_ENTROPY.randbits

    def seed_all(seed: int) -> None:
        seeds = random.Random(seed)
        _NUMPY_ENTROPY.randbits = seeds.getrandbits
        for generator in everything:
            if isinstance(generator, np.random.Generator):
                generator.bit_generator.state = type(generator.bit_generator)(seeds.getrandbits(64)).state
            else:
                generator.seed(seeds.getrandbits(32))

    try:
        yield seed_all
    finally:
        _NUMPY_ENTROPY.randbits = entropy
        for generator, state in zip(everything, states, strict=True):
            _restore(generator, state)


def _state_of(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    return generator.getstate() if hasattr(generator, "getstate") else generator.get_state()


def _restore(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    elif hasattr(generator, "setstate"):
        generator.setstate(state)
    else:
        generator.set_state(state)
