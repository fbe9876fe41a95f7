"""The workers of a dask.distributed cluster."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from simdag_cli.errors import Location, SimdagError, fault, listing, missing_extra
from simdag_cli.study.parallel.tasks import Done, unpack
from simdag_cli.study.study import WorkUnit
from simdag_cli.version import __version__

_SECONDS_TO_CONNECT = 10
_SECONDS_WITHOUT_WORKERS = 300
_unpacked = threading.local()


def perform_packed(key: str, parcel: bytes, piece: WorkUnit) -> Done:
    """Runs on a worker, each thread of which compiles a study once."""
    if getattr(_unpacked, "key", None) != key:
        _unpacked.perform, _unpacked.key = unpack(parcel), key
    done: Done = _unpacked.perform(piece)
    return done


class Cluster:
    """Connects, and checks that the workers can do the work, before anything is written."""

    def __init__(self, address: str, notify: Callable[[str], object]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("dask", "--scheduler") from None
        self._address, self._notify = address, notify
        self._sized_at, self._size = 0.0, 0
        self._parcel: Any = None
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (ValueError, TypeError) as error:
            hint = "it looks like tcp://10.0.0.1:8786"
            raise fault(f"`{address}` is not a scheduler's address: {error}", Location("--scheduler"), hint) from None
        except (OSError, RuntimeError) as error:
            raise SimdagError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def check(self, folder: Path | None) -> None:
        """`folder` is one that the workers must write to. A token tells it from a folder of the same name."""
        token = folder and folder.resolve() / f".{os.urandom(6).hex()}.probe"

        # Being nested, this travels by value, and runs even where simdag is not installed.
        def probe(token: str | None) -> tuple[str | None, bool]:
            try:
                from simdag_cli.version import __version__ as version
            except ImportError:
                return None, False
            return version, token is None or (os.path.exists(token) and os.access(os.path.dirname(token), os.W_OK))

        # A task, unlike a query, makes an adaptive cluster start its workers.
        self.result(self._client.submit(int, pure=False))
        try:
            if token:
                token.touch()
            with self._explained():
                answers = self._client.run(probe, token and str(token))
        finally:
            if token:
                token.unlink(missing_ok=True)
        for worker, (version, _) in answers.items():
            if version != __version__:
                has = f"has simdag {version}" if version else "does not have simdag"
                raise SimdagError(f"the worker {worker} {has}; install version {__version__} on all workers")
        if blind := [worker for worker, (_, sees) in answers.items() if not sees]:
            hint = "choose a folder on a disk that they share, or one file, which is written from here"
            raise fault(f"these workers cannot see or write to `{folder}`: {listing(blind)}", Location("--out"), hint)

    def send(self, parcel: bytes) -> None:
        """As a task's result, the parcel outlives any worker."""
        import warnings

        with warnings.catch_warnings(), self._explained():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._parcel = self._client.submit(bytes, parcel, pure=False)

    def size(self) -> int:
        if time.monotonic() - self._sized_at > 1:
            with self._explained():
                self._sized_at, self._size = time.monotonic(), sum(self._client.nthreads().values())
        return self._size

    def submit(self, piece: WorkUnit) -> Any:
        with self._explained():
            return self._client.submit(perform_packed, f"parcel {self._parcel.key}", self._parcel, piece, pure=False)

    def take_back(self, future: Any) -> bool:
        return False

    def result(self, future: Any) -> Any:
        idle = 0
        with self._explained():
            while True:
                try:
                    return future.result(timeout=1)
                except TimeoutError:
                    idle = 0 if self.size() else idle + 1
                if idle == 2:
                    self._notify(f"waiting for workers to join {self._address}")
                if idle > _SECONDS_WITHOUT_WORKERS:
                    raise SimdagError(f"the cluster at {self._address} has had no workers for {idle // 60} minutes")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield
        except KilledWorker:
            raise SimdagError("the same piece of work killed several workers; they may need more memory") from None
        except Exception as error:
            if isinstance(error, CancelledError | CommClosedError) or self._client.status != "running":
                raise SimdagError(f"lost the Dask scheduler at {self._address}") from None
            raise

    def close(self) -> None:
        """The scheduler drops the tasks of a client that has gone."""
        logger = logging.getLogger("distributed")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        with suppress(OSError):
            self._client.close(timeout=_SECONDS_TO_CONNECT)
        logger.setLevel(level)
