"""What transmitters measure, and the features made from it.

`sites` holds the one record that `Network` builds from a scenario. Arrays are (lanes, agents).
"""

from typing import Any

import numpy as np

from mmemq_envs.arrays import Array, Bools, Floats, Ints
from mmemq_envs.compiling import inlined, kernel
from mmemq_envs.grid import row_and_column
from mmemq_envs.special import log1p

__all__ = ["FEATURES", "add_noise", "describe"]

FEATURES = 4


@inlined
def is_coordinated(arss: Floats, lane: int, threshold: float) -> bool:
    exceeded = False
    for agent in range(arss.shape[1]):
        exceeded |= arss[lane, agent] > threshold
    return exceeded


@kernel
def add_noise(sites: Array, arss: Floats, received: Floats, normals: Floats) -> Floats:
    """`received` plus noise of σ_c where the true `arss` is coordinated, and of σ_u elsewhere."""
    site = sites[0]
    noises, measured = np.array([site.noise_u, site.noise_c]), np.empty_like(arss)
    for lane in range(arss.shape[0]):
        noise = noises[int(is_coordinated(arss, lane, site.threshold))]
        for agent in range(arss.shape[1]):
            measured[lane, agent] = received[lane, agent] + noise * normals[lane, agent]
    return measured


@kernel
def describe(sites: Array, cells: Ints, measured: Floats) -> tuple[Ints, Ints, Array, Bools]:
    """An `Observation`'s `level`, `state`, `vector` and `coordinated`."""
    site = sites[0]
    levels = _levels(site, measured.ravel())
    vector = _features(site, cells.ravel(), levels, measured.ravel())
    coordinated = np.empty(len(cells), np.bool_)
    for lane in range(len(cells)):
        coordinated[lane] = is_coordinated(measured, lane, site.threshold)
    states = cells.ravel() * site.levels + levels
    shape = cells.shape
    return (
        levels.reshape(shape),
        states.reshape(shape),
        vector.reshape((*shape, FEATURES)),
        coordinated,
    )


@kernel
def _levels(site: Any, measured: Floats) -> Ints:
    """The nearest multiple of Δ_I, clipped to the levels there are."""
    arss_step, top = site.arss_step, site.levels - 1.0
    levels = np.empty(len(measured), np.int64)
    for k in range(len(measured)):
        levels[k] = int(min(max(measured[k] / arss_step + 0.5, 0.0), top))
    return levels


@kernel
def _features(site: Any, cells: Ints, levels: Ints, measured: Floats) -> Array:
    """x/L, y/L, the level and the log of the ARSS, each in [0, 1]."""
    side, per_threshold = site.side, 1 / site.threshold
    per_cell, per_level = 1 / (side - 1), 1 / (site.levels - 1)
    per_log = 1 / log1p(site.largest_arss * per_threshold)
    vector = np.empty((len(cells), FEATURES), np.float32)
    for k in range(len(cells)):
        row, column = row_and_column(cells[k], side)
        vector[k, 0], vector[k, 1] = column * per_cell, row * per_cell
        vector[k, 2] = levels[k] * per_level
        vector[k, 3] = min(log1p(max(measured[k], 0.0) * per_threshold) * per_log, 1.0)
    return vector
