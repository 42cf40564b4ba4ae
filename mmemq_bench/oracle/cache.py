"""Solutions on disk, filed by the content that V* depends on."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from mmemq_algorithms.value_iteration import Solution
from mmemq_bench import protocol
from mmemq_bench.atomic import replacing
from mmemq_envs import Scenario

__all__ = ["cache_folder", "cache_path", "load", "locked", "store"]

FOLDER_VARIABLE = "MMEMQ_CACHE"

_MEASUREMENT_KEYS = ("arss_step", "arss_levels", "noise_u", "noise_c", "arss_noise")


def cache_folder() -> Path:
    """$MMEMQ_CACHE, or else the user's cache folder."""
    return Path(os.environ.get(FOLDER_VARIABLE) or user_cache_path("mmemq-bench")).expanduser()


def cache_path(scenario: Scenario) -> Path:
    digest = scenario.digest(ignore=_MEASUREMENT_KEYS)
    return cache_folder() / f"oracle-{protocol.VERSION}-{digest[:32]}.npz"


def load(path: Path, states: int) -> Solution | None:
    """The solution stored at `path`, or None if there is none or it is damaged."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an unreadable folder)
        return None
    # Reading checks the archive's CRCs. Damage raises a different error in each part of the file.
    with suppress(Exception), path.open("rb") as file, np.load(file) as stored:
        values = stored["values"]
        if stored["name"] == path.name and values.shape == (states,) and values.dtype == float:
            return Solution(values, float(stored["bound"]), int(stored["sweeps"]))
    warnings.warn(f"The cached oracle {path} is damaged, so it is solved again.", stacklevel=2)
    return None


def store(path: Path, solution: Solution) -> None:
    """Keep a solution. A cache that cannot be written costs time, so it is only a warning."""
    try:
        for abandoned in path.parent.glob(f".{path.name}.*.partial"):
            abandoned.unlink()
        with replacing(path) as file:
            np.savez(file, name=path.name, **solution._asdict())
    except OSError as error:
        warnings.warn(
            f"The oracle cannot be cached in {path.parent} ({error.strerror}), so it will be "
            f"solved again next time. Set {FOLDER_VARIABLE} to a writable folder with free space.",
            stacklevel=2,
        )


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for any other process that is working on `path`."""
    with ExitStack() as stack:
        with suppress(OSError):  # `store` reports a folder that cannot be written
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock")))
        yield
