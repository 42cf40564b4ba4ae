"""Jobs spread over local workers. Each has its own pipes, so a crash costs only its job."""

import pickle
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, TypeAlias, cast

from mmemq_bench.runs.interpreters import start_interpreter
from mmemq_bench.runs.jobs import Event, Fault, Job, Parcel, Trained
from mmemq_bench.runs.optima import Optima, PackedOracle

__all__ = ["in_a_worker", "in_workers"]

_SERVE = "from mmemq_bench.runs.worker import serve; serve()"

_Inbox: TypeAlias = "SimpleQueue[tuple[_Worker, Event | None]]"


def in_workers(
    jobs: Sequence[Job], optima: Optima, count: int
) -> Generator[tuple[Job, Event], None, None]:
    waiting = deque((job, job.packed()) for job in jobs)
    inbox: _Inbox = SimpleQueue()
    idle: list[_Worker] = []
    busy: dict[_Worker, Job] = {}
    try:
        while waiting or busy:
            while len(idle) < min(len(waiting), count - len(busy)):
                idle.append(_Worker(inbox))
            while waiting and idle:
                worker, (job, parcel) = idle.pop(), waiting.popleft()
                busy[worker] = job
                needs_oracle = worker.scenario != job.scenario.name
                oracle = optima.oracle(job.scenario) if needs_oracle else None
                worker.send(parcel, PackedOracle.of(oracle))
                yield job, 0
            try:
                worker, event = inbox.get(timeout=1)  # on Windows, Ctrl-C cannot end a plain wait
            except Empty:
                continue
            if isinstance(event, int):
                yield busy[worker], event
            elif event is not None:
                idle.append(worker)
                yield busy.pop(worker), event
            elif worker in busy:
                yield busy.pop(worker), _crash(worker.stop())
            else:
                idle.remove(worker)
                worker.stop()
    finally:
        for worker in (*idle, *busy):
            worker.stop()


def in_a_worker(parcel: Parcel, oracle: PackedOracle | None) -> Trained | Fault:
    """One job in a process of its own."""
    inbox: _Inbox = SimpleQueue()
    worker = _Worker(inbox)
    try:
        worker.send(parcel, oracle)
        while isinstance(event := inbox.get()[1], int):
            pass
    finally:
        status = worker.stop()
    return event or _crash(status)


class _Worker:
    """Puts its events in the inbox, and None when its process has ended."""

    def __init__(self, inbox: _Inbox) -> None:
        self._process = start_interpreter(_SERVE, stdout=subprocess.PIPE)
        self._orders = cast(IO[bytes], self._process.stdin)
        self.scenario: str | None = None
        """The one whose oracle it holds."""
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def send(self, parcel: Parcel, oracle: PackedOracle | None) -> None:
        self.scenario = parcel.scenario.name
        with suppress(OSError):  # it has died, which `_listen` reports
            pickle.dump((parcel, oracle), self._orders, pickle.HIGHEST_PROTOCOL)
            self._orders.flush()

    def stop(self) -> int:
        self._process.kill()
        with suppress(OSError):
            self._orders.close()
        return self._process.wait()

    def _listen(self, inbox: _Inbox) -> None:
        with suppress(Exception), cast(IO[bytes], self._process.stdout) as replies:
            while True:
                inbox.put((self, pickle.load(replies)))
        with suppress(subprocess.TimeoutExpired):  # so that `stop` finds its own exit status
            self._process.wait(5)
        inbox.put((self, None))


def _crash(status: int) -> Fault:
    if status >= 0:
        return Fault(f"Its worker process exited with status {status}.")
    advice = " If memory ran out, lower --jobs." if status == -9 else ""
    return Fault(
        f"Its worker process died: {signal.strsignal(-status)} (signal {-status}).{advice}"
    )
