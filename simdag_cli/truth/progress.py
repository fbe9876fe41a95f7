"""How the work on an effect or a calibration makes its progress known."""


class ProgressListener:
    """Hears of each simulation as it goes. This one ignores it."""

    def describe(self, text: str) -> None:
        """Says what the simulations from now on are for."""

    def start(self, people: int) -> None:
        """A simulation of so many people begins."""

    def advance(self, people: int) -> None:
        """Notes that so many more people are done."""
