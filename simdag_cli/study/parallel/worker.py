"""A local worker process. It reads a parcel and then pieces from standard input, and answers each piece."""

import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from typing import Any, BinaryIO

from simdag_cli.errors import SimdagError
from simdag_cli.study.parallel.tasks import unpack

SECONDS_TO_STOP = 2
# What a worker says first. Anything before it was printed while Python started.
GREETING = b"\0simdag worker\0\n"


def serve() -> None:
    """The whole life of a worker process."""
    # What a plugin prints or reads must not get into the conversation.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    answers.write(GREETING)
    answers.flush()
    # Unwinding removes a partial file. A plugin's errors are caught, but never this one.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    try:
        _answer(inbox, answers)
    except (KeyboardInterrupt, BrokenPipeError):
        os._exit(1)


def _answer(inbox: queue.SimpleQueue[Any], answers: BinaryIO) -> None:
    parcel, perform = inbox.get(), None
    while True:
        piece = inbox.get()
        answer: object
        try:
            perform = perform or unpack(parcel)
            answer = perform(piece)
        except (SimdagError, OSError, MemoryError) as error:
            answer = error
        except Exception:
            answer = RuntimeError(f"a worker failed:\n{traceback.format_exc()}")
        sys.stdout.flush()
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """Puts each request in the inbox. Once the input ends, as it does when the parent dies, it stops the worker."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(SECONDS_TO_STOP)
        os._exit(1)
