"""Keeps a block's networks up to date."""

from typing import TYPE_CHECKING

from simdag_cli.expr.frame import Frame

if TYPE_CHECKING:
    from simdag_cli.compiler.networks import PlannedNetwork


def draw_network(network: "PlannedNetwork", frame: Frame) -> None:
    """Draws a network for the first time or anew, into the block's cache, where `net()` finds it."""
    # Most specs have no network, and start sooner without these.
    from simdag_cli.backends.numpy.networks import edges_of
    from simdag_cli.numerics.graphs.neighbours import Network

    cache, name = frame.population.cache, network.name
    previous = cache.get(("edges", name)) if network.update else None
    source = network.update if previous else network.first
    assert source is not None, "a network with a fault was drawn"
    try:
        edges = edges_of(source, frame, previous)
        cache["network", name] = Network(frame.population.n, *edges, directed=network.spec.directed)
    except ValueError as error:
        raise frame.fault(0, f"network `{name}`: {error}", network.spec.place.location()) from None
    cache["edges", name] = edges
