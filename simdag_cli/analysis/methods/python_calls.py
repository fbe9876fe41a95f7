"""Calls Python methods in this process: seeded, with their errors and warnings caught and their printing set aside."""

import gc
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from simdag_cli.analysis.methods.outcome import Outcome, failure, outcome_of
from simdag_cli.analysis.methods.random_state import borrowed_random_state
from simdag_cli.errors import SimdagError, SpecError
from simdag_cli.plugins.loading import summary
from simdag_cli.plugins.printing import printing_to_stderr

# Takes a call that needs no arguments, a seed, and the file whose line an error should name.
GuardedCall = Callable[[Callable[[], Any], int, str], Outcome]

# Random state and warning filters belong to the process, and a Dask worker may have several threads.
_PROCESS_STATE = threading.RLock()
# The new objects after which it looks for cycles.
_USUAL_GC_THRESHOLD = 2000
# These speak of the code, and not of the fit.
_IGNORED_WARNINGS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ImportWarning, ResourceWarning)


@contextmanager
def guarded_calls(generators: Mapping[str, Any] | None = None, seed: int = 0) -> Iterator[GuardedCall]:
    """Gives a function that turns any call into an `Outcome`. The guards are set up once for many calls.

    `seed` serves whatever is drawn before the first call.
    """
    with (
        _PROCESS_STATE,
        _collecting_garbage(),
        borrowed_random_state(generators or {}) as seed_all,
        printing_to_stderr(),
        warnings.catch_warnings(record=True) as caught,
    ):
        seed_all(seed)

        def guarded(call: Callable[[], Any], seed: int, file: str) -> Outcome:
            # A filter that an earlier call set must not hide this one's warnings.
            warnings.resetwarnings()
            warnings.simplefilter("always")
            caught.clear()
            seed_all(seed)
            try:
                returned = call()
                return outcome_of(returned, _texts(caught))
            except (Exception, SystemExit) as error:
                return failure(_described(error, file), _texts(caught))

        yield guarded


@contextmanager
def _collecting_garbage() -> Iterator[None]:
    """The command puts collections off to start sooner. But fitted models are cycles that hold on to their data."""
    thresholds = gc.get_threshold()
    gc.set_threshold(min(thresholds[0], _USUAL_GC_THRESHOLD))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _texts(caught: list[warnings.WarningMessage]) -> list[str]:
    return [str(one.message) for one in caught if not issubclass(one.category, _IGNORED_WARNINGS)]


def _described(error: BaseException, file: str) -> str:
    if isinstance(error, SpecError):
        return error.diagnostics[0].message
    if isinstance(error, SimdagError):
        return str(error)
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file]
    return summary(error) + (f" (line {lines[-1]})" if lines else "")
