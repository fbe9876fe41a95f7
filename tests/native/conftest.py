from collections import Counter

import pytest

from simdag_cli.backends.native.accelerator import NativeAccelerator


@pytest.fixture
def loops(monkeypatch):
    """Counts the terms, draws and steps of trials that a loop did ("term"), and left to NumPy ("no term")."""
    counts = Counter()

    def count(name):
        method = getattr(NativeAccelerator, name)

        def counted(*arguments):
            found = method(*arguments)
            counts[f"no {name}" if found is None else name] += 1
            return found

        monkeypatch.setattr(NativeAccelerator, name, counted)

    for name in ("term", "draw", "spend"):
        count(name)
    return counts
