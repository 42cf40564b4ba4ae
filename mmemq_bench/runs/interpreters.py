"""Fresh one-thread interpreters. They never import the caller's script, so it needs no guard."""

import json
import os
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, cast

import cloudpickle

__all__ = ["call_in_interpreters", "start_interpreter"]

# Ctrl-C reaches the whole process group, and it is the parent's to handle.
_PREAMBLE = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); "
)
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


def start_interpreter(code: str, stdout: int | None = None) -> "subprocess.Popen[bytes]":
    """Run `code` with this process's import path, and a pipe for its standard input."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PREAMBLE + code, json.dumps(list(map(str, sys.path)))],
        stdin=subprocess.PIPE,
        stdout=stdout,
        env={**os.environ, **_ONE_THREAD},
    )


def call_in_interpreters(calls: Iterable[Callable[[], object]], count: int) -> None:
    """Make each call for its effect, `count` at a time. One that fails prints its traceback."""
    running: deque[subprocess.Popen[bytes]] = deque()
    try:
        for call in calls:
            if len(running) >= count:
                running[0].wait()
                running.popleft()
            running.append(start_interpreter("import pickle; pickle.load(sys.stdin.buffer)()"))
            with suppress(BrokenPipeError), cast(IO[bytes], running[-1].stdin) as orders:
                cloudpickle.dump(call, orders)
        for process in running:
            process.wait()
    finally:
        for process in running:
            process.kill()
            process.wait()
