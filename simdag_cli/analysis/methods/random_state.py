"""Seeds the random numbers that a Python method can reach, so that its estimates repeat on any executor."""

import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from simdag_cli.numerics.keyed import digest

Seeder = Callable[[int], None]
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_LEGACY_SEEDS = 2**32
# NumPy takes the entropy of `default_rng()` from this module's `randbits`.
_NUMPY_ENTROPY: Any = np.random.bit_generator


def generators_of(function: Callable[..., Any]) -> dict[str, Any]:
    """By name, the generators at the top of a function's file or in its closure, whose state outlives a call."""
    function = getattr(function, "func", function)  # functools.partial
    values = dict(getattr(function, "__globals__", {}))
    if closure := getattr(function, "__closure__", None):
        for name, cell in zip(function.__code__.co_freevars, closure, strict=True):
            with suppress(ValueError):  # a variable that is not assigned yet
                values[name] = cell.cell_contents
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, _GENERATORS) and not isinstance(value, random.SystemRandom)
    }


def shared_generators() -> list[Any]:
    """The generators behind the functions of `random` and of `numpy.random`."""
    return [random.random.__self__, np.random.rand.__self__]  # type: ignore[attr-defined]


@contextmanager
def borrowed_random_state(generators: Mapping[str, Any]) -> Iterator[Seeder]:
    """Gives a function that seeds `random`, `numpy.random`, each new `default_rng()` and these generators.

    On leaving, all are as they were, so a study leaves its caller's random numbers alone.
    """
    everything = [*shared_generators(), *generators.values()]
    states, entropy = [_state_of(generator) for generator in everything], _NUMPY_ENTROPY.randbits

    def seed_all(seed: int) -> None:
        seeds = random.Random(seed)
        random.seed(seeds.getrandbits(64))
        np.random.seed(seeds.getrandbits(32))
        _NUMPY_ENTROPY.randbits = seeds.getrandbits
        # By name, since a function takes to a worker only those of its file's generators that it reads.
        for name, generator in generators.items():
            own_seed = digest(seed, name)[0]
            if isinstance(generator, np.random.Generator):
                generator.bit_generator.state = type(generator.bit_generator)(own_seed).state
            else:
                generator.seed(own_seed % _LEGACY_SEEDS)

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
