"""Checks on the whole numbers that users pass in: actions and cells."""

import numpy as np

from mmemq_envs.arrays import Ints
from mmemq_envs.compiling import kernel
from mmemq_envs.errors import InputError

__all__ = ["as_indices"]


def as_indices(values: object, shape: tuple[int, ...], count: int, what: str) -> Ints:
    """`values` as a contiguous int64 array of `shape`, each from 0 to `count` − 1.

    Kernels index with these unchecked, so everything from outside passes through here.
    """
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{what} should be an array of shape {shape}: {error}") from None
    if array.dtype.kind not in "iuf":
        found = f"an array of {array.dtype}" if array.ndim else f"{values!r:.60}"
        raise InputError(f"{what} should be whole numbers in shape {shape}, not {found}.")
    if array.shape != shape:
        raise InputError(f"{what} should have shape {shape}, not {array.shape}.")
    if array.dtype.kind != "f":
        indices = np.ascontiguousarray(array, np.int64)
        if _within(indices.reshape(-1), count):
            return indices
    wrong = ~((array >= 0) & (array < count) & (array == np.floor(array)))
    if wrong.any():
        where = tuple(np.argwhere(wrong)[0].tolist())
        found = "NaN" if np.isnan(array[where]) else str(array[where])
        raise InputError(
            f"{what} should be whole numbers from 0 to {count - 1}, but {list(where)} is {found}."
        )
    return np.ascontiguousarray(array, np.int64)


@kernel
def _within(indices: Ints, count: int) -> bool:
    inside = True
    for k in range(len(indices)):
        inside &= (indices[k] >= 0) & (indices[k] < count)
    return inside
