"""The workers of a dask.distributed cluster."""

import logging
import os
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from simdag_cli.errors import Location, SimdagError, fault, listing, missing_extra
from simdag_cli.option_names import option
from simdag_cli.study.parallel.tasks import Done
from simdag_cli.study.study import WorkUnit
from simdag_cli.version import __version__

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_ANSWER = 300
_SECONDS_WITHOUT_WORKERS = 300
# A cluster that is only starting is not worth a notice.
_SECONDS_BEFORE_NOTICE = 2
# They log a lost connection with tracebacks, from threads of their own. Our error says it once.
_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core", "distributed.comm", "tornado.application")


class Cluster(ExitStack):
    """A connection to a scheduler whose workers can do the work. It is a context manager, and leaving it disconnects.

    `folder` is one that the workers must be able to write to. That is checked here, before anything is written.
    """

    def __init__(self, address: str, notify: Callable[[str], object], folder: Path | None) -> None:
        super().__init__()
        self._address, self._notify = address, notify
        self._sized_at, self._size = 0.0, 0
        with ExitStack() as opening:
            opening.enter_context(_without_tracebacks())
            self._client = _connect(address)
            opening.callback(self._disconnect)
            self._check_workers(folder)
            self.push(opening.pop_all())

    def _check_workers(self, folder: Path | None) -> None:
        # A token tells the folder from another of the same name.
        token = folder and folder.resolve() / f".{os.urandom(6).hex()}.probe"

        # Being nested, this travels by value, and runs even where simdag is not installed.
        def probe(token: str | None) -> tuple[str | None, bool]:
            try:
                from simdag_cli.version import __version__ as version
            except ImportError:
                return None, False
            return version, token is None or (os.path.exists(token) and os.access(os.path.dirname(token), os.W_OK))

        # A task, unlike a query, makes an adaptive cluster start its workers.
        self.result(self.submit(int))
        try:
            if token:
                token.touch()
            with self._explained():
                answers = self._client.run(probe, token and str(token), callback_timeout=_SECONDS_TO_ANSWER)
        finally:
            if token:
                token.unlink(missing_ok=True)
        for worker, (version, _) in answers.items():
            if version != __version__:
                raise _wrong_version(worker, version)
        if blind := [worker for worker, (_, sees) in answers.items() if not sees]:
            hint = "choose a folder on a disk that they share, or one file, which is written from here"
            raise fault(f"these workers cannot see or write to `{folder}`: {listing(blind)}", Location("--out"), hint)

    def pool(self, parcel: bytes) -> "ClusterPool":
        """The workers, ready to do the task of this parcel. As a task's result, the parcel outlives any of them."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return ClusterPool(self, self.submit(bytes, parcel))

    def size(self) -> int:
        """The threads of all workers, as of at most a second ago."""
        if time.monotonic() - self._sized_at > 1:
            with self._explained():
                threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=_SECONDS_TO_ANSWER)
            self._sized_at, self._size = time.monotonic(), sum(threads.values())
        return self._size

    def submit(self, function: Callable[..., object], *arguments: object) -> Any:
        """The future of a call on some worker."""
        with self._explained():
            return self._client.submit(function, *arguments, pure=False)

    def result(self, future: Any) -> Any:
        """Waits for a future, for as long as the scheduler answers and has workers."""
        idle = 0
        with self._explained():
            while True:
                try:
                    return future.result(timeout=1)
                except TimeoutError:
                    idle = 0 if self.size() else idle + 1
                if idle == _SECONDS_BEFORE_NOTICE:
                    self._notify(f"waiting for workers to join {self._address}")
                if idle > _SECONDS_WITHOUT_WORKERS:
                    raise SimdagError(f"the cluster at {self._address} has had no workers for {idle // 60} minutes")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise SimdagError("the same piece of work killed several workers; they may need more memory") from None
        except Exception as error:
            from distributed.comm import CommClosedError

            is_lost = isinstance(error, CancelledError | CommClosedError | ConnectionError | TimeoutError)
            if is_lost or self._client.status != "running":
                raise SimdagError(f"lost the Dask scheduler at {self._address}") from None
            raise

    def _disconnect(self) -> None:
        """Closes the client. The scheduler then drops its tasks."""
        with suppress(OSError):
            self._client.close(timeout=_SECONDS_TO_CONNECT)


class ClusterPool(NamedTuple):
    """A cluster's workers, doing one task on the pieces of a study. `parcel` is a future."""

    cluster: Cluster
    parcel: Any

    def size(self) -> int:
        return self.cluster.size()

    def submit(self, piece: WorkUnit) -> Any:
        # A worker may join at any time, with any simdag or none. So this travels by value, with plain arguments.
        def perform_piece(wanted: str, key: str, parcel: bytes, piece: bytes) -> Any:
            from distributed import get_worker

            try:
                from simdag_cli.version import __version__ as version
            except ImportError:
                return get_worker().address, None
            try:
                from simdag_cli.study.parallel.tasks import perform_packed
            except ImportError:
                return get_worker().address, version
            return perform_packed(key, parcel, piece) if version == wanted else (get_worker().address, version)

        arguments = (f"parcel {self.parcel.key}", self.parcel, pickle.dumps(piece))
        return self.cluster.submit(perform_piece, __version__, *arguments)

    def take_back(self, future: Any) -> bool:
        return False

    def result(self, future: Any) -> Done:
        answer = self.cluster.result(future)
        if not isinstance(answer, Done):
            raise _wrong_version(*answer)
        return answer


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("dask", option("scheduler")) from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (ValueError, TypeError) as error:
        hint = "it looks like tcp://10.0.0.1:8786"
        raise fault(f"`{address}` is not a scheduler's address: {error}", Location("--scheduler"), hint) from None
    except (OSError, RuntimeError) as error:
        raise SimdagError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _wrong_version(worker: str, version: str | None) -> SimdagError:
    if version is None:
        has = "does not have simdag"
    else:
        has = f"has {'another build of ' * (version == __version__)}simdag {version}"
    return SimdagError(f"the worker {worker} {has}; install version {__version__} on all workers")


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Drops what Dask's client logs about its connection. Filters, unlike levels, can overlap between threads."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    with ExitStack() as filters:
        for logger in map(logging.getLogger, _LOGGERS):
            logger.addFilter(drop)
            filters.callback(logger.removeFilter, drop)
        yield
