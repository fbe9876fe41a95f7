"""A process for one Python method or built-in model, in which it can be killed and has its random numbers to itself.

child_process.py describes the conversation. A request either names the method and its program, or holds a dataset.
"""

import os
import pickle
import queue
import shutil
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow as pa

from simdag_cli.analysis.methods.caller import Apply, MethodCaller
from simdag_cli.analysis.methods.datasets import Dataset
from simdag_cli.errors import SimdagError


class _Server:
    _apply: Apply

    def __init__(self) -> None:
        self._caller: MethodCaller | None = None
        self._guards = ExitStack()

    def answer(self, request: tuple[Any, ...]) -> object:
        if isinstance(request[0], bytes):
            stream, seed = request
            return self._apply(Dataset(pa.ipc.open_stream(stream).read_all()), seed)
        method, program = request
        self._caller = self._caller or MethodCaller({method.name: method})
        self._guards.close()
        try:
            self._apply = self._guards.enter_context(self._caller.ready_here(method.name, program))
        except SimdagError as error:
            return error
        return None


def serve() -> None:
    folder, answered = Path(sys.argv[-2]), sys.argv[-1]
    # What a method reads or closes must not get into the conversation.
    signals, output = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(signals, requests, folder), daemon=True).start()
    server = _Server()
    while requests.get():
        answer = server.answer(pickle.loads((folder / "request").read_bytes()))
        (folder / "answer").write_bytes(pickle.dumps(answer))
        os.write(output, f"{answered}\n".encode())


def _listen(signals: int, requests: "queue.SimpleQueue[bytes]", folder: Path) -> None:
    """The input ends when the parent does, however that came about. This process then ends, even within a call."""
    while signal := os.read(signals, 1):
        requests.put(signal)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)
