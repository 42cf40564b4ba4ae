"""A local worker: it reads jobs from its parent, and does not outlive it."""

import ctypes
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO

from mmemq_bench.oracle import Oracle
from mmemq_bench.runs.jobs import Event, Parcel
from mmemq_bench.runs.optima import PackedOracle

__all__ = ["serve"]

_PR_SET_PDEATHSIG = 1


def serve() -> None:
    """Each order is a parcel, with its scenario's oracle unless that was the last one sent."""
    orders, replies = _take_pipes()
    if sys.platform == "linux":  # works even while compiled code holds the interpreter's lock
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    inbox: SimpleQueue[tuple[Parcel, PackedOracle | None]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(orders))
        finally:  # the pipe closes when the parent ends, however it ends
            os._exit(1)

    def reply(event: Event) -> None:
        sys.stdout.flush()
        pickle.dump(event, replies)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    oracle = None
    while True:
        parcel, packed = inbox.get()
        if packed:
            oracle = Oracle(*packed)
        elif oracle and oracle.scenario.name != parcel.scenario.name:
            oracle = None
        reply(parcel.perform(oracle, reply))


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Keep the pipes to ourselves. What an algorithm prints goes to standard error."""
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return orders, replies
