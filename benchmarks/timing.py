"""Timing on a machine whose speed drifts."""

import time
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from mmemq_envs.arrays import Array, Floats

__all__ = ["Timings", "interleaved"]

Key = TypeVar("Key", bound=Hashable)


class Timings(NamedTuple):
    """One entry for each round."""

    seconds: Floats
    results: Array


def interleaved(work: Mapping[Key, Callable[[], object]], rounds: int) -> dict[Key, Timings]:
    """Call each function once a round, so that a slow spell falls on all of them alike."""
    seconds: dict[Key, list[float]] = {key: [] for key in work}
    results: dict[Key, list[object]] = {key: [] for key in work}
    for _ in range(rounds):
        for key, function in work.items():
            start = time.perf_counter()
            results[key].append(function())
            seconds[key].append(time.perf_counter() - start)
    return {key: Timings(np.array(seconds[key]), np.array(results[key])) for key in work}
