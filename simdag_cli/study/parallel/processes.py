"""Worker processes on this machine.

They are fresh interpreters that run simdag's own code. Unlike `multiprocessing`, that neither forks a process with
threads nor imports the user's script again, so notebooks and scripts without a `__main__` guard work.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from simdag_cli.errors import SimdagError
from simdag_cli.option_names import option
from simdag_cli.study.parallel.tasks import Done
from simdag_cli.study.parallel.worker import GREETING, SECONDS_TO_STOP
from simdag_cli.study.study import WorkUnit

_START = "import sys; sys.path[:] = sys.argv[1:]; from simdag_cli.study.parallel.worker import serve; serve()"
_PIPE_BYTES = 1 << 20
_SECONDS_TO_START = 300


class _Worker:
    """One worker process, which is spoken to through its standard input and output."""

    def __init__(self, parcel: bytes) -> None:
        self._unsent = [parcel]
        # In a session of its own, it is spared the terminal's Ctrl-C and is stopped in good order from here.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.__stderr__ else subprocess.DEVNULL,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,
        )
        assert self.process.stdin and self.process.stdout
        self._requests, self._answers = self.process.stdin, self.process.stdout
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(self._answers, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def perform(self, piece: WorkUnit) -> Done:
        """Has the worker do one piece, and waits for it."""
        try:
            if self._unsent:
                self._await_greeting()
            for message in (*self._unsent, piece):
                pickle.dump(message, self._requests)
            self._unsent = []
            self._requests.flush()
            answer: Done | Exception = pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.await_end()
            code = self.process.returncode
            how = f"was killed by signal {-code}" if code < 0 else f"ended with code {code}"
            raise SimdagError(f"a worker process {how}; if memory ran out, try fewer {option('jobs')}") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _await_greeting(self) -> None:
        """Passes on whatever the worker prints while Python starts. Raises `EOFError` if it ends instead."""
        began = time.monotonic()
        timer = threading.Timer(_SECONDS_TO_START, self.process.kill)
        timer.daemon = True
        timer.start()
        try:
            for line in self._answers:
                if sys.stderr and (printed := line.removesuffix(GREETING)):
                    with suppress(OSError):
                        sys.stderr.write(printed.decode(errors="replace"))
                if line.endswith(GREETING):
                    return
        finally:
            timer.cancel()
        if time.monotonic() - began >= _SECONDS_TO_START:
            message = f"a worker process did not start within {_SECONDS_TO_START} seconds"
            raise SimdagError(f"{message}; try {option('jobs', 1)}")
        raise EOFError

    def await_end(self) -> None:
        """Waits a moment for the process to end, and kills it if it does not."""
        try:
            self.process.wait(SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def close_pipes(self) -> None:
        for pipe in (self._requests, self._answers):
            with suppress(OSError):
                pipe.close()


class Processes:
    """A pool of local workers. `jobs` counts this process too, which works whenever it has nothing to write."""

    def __init__(self, parcel: bytes, jobs: int) -> None:
        self._parcel, self._jobs = parcel, jobs
        self._workers: list[_Worker] = []
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._threads = ThreadPoolExecutor(jobs - 1)

    def size(self) -> int:
        return self._jobs

    def submit(self, piece: WorkUnit) -> Future[Done]:
        if len(self._workers) < self._jobs - 1:
            self._workers.append(_Worker(self._parcel))
            self._idle.put(self._workers[-1])
        return self._threads.submit(self._perform, piece)

    def _perform(self, piece: WorkUnit) -> Done:
        worker = self._idle.get()
        try:
            return worker.perform(piece)
        finally:
            self._idle.put(worker)

    def take_back(self, future: Future[Done]) -> bool:
        return future.cancel()

    def result(self, future: Future[Done]) -> Done:
        return future.result()

    def close(self) -> None:
        """Stops all workers, whatever they are doing."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.process.terminate()
        for worker in self._workers:
            worker.await_end()
        self._threads.shutdown()
        for worker in self._workers:
            worker.close_pipes()
