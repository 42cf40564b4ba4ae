"""Experience replay."""

import numpy as np

from mmemq_envs.arrays import Array

__all__ = ["Replay"]


class Replay:
    """The latest `capacity` records. A record is one row of each array given to `add`."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._added = 0
        self._fields: list[Array] = []

    def __len__(self) -> int:
        return min(self._added, self._capacity)

    def add(self, *fields: Array) -> None:
        if not self._fields:
            self._fields = [np.empty((self._capacity, *f.shape[1:]), f.dtype) for f in fields]
        count, start = min(len(fields[0]), self._capacity), self._added % self._capacity
        wraps = start + count > self._capacity
        places = (
            (start + np.arange(count)) % self._capacity if wraps else slice(start, start + count)
        )
        for stored, field in zip(self._fields, fields, strict=True):
            stored[places] = field[-count:]
        self._added += count

    def sample(self, count: int, rng: np.random.Generator) -> list[Array]:
        """`count` uniform draws with replacement, as one array for each field."""
        places = rng.integers(len(self), size=count)
        return [stored.take(places, axis=0) for stored in self._fields]
