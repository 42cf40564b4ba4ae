"""What transmitters measure, and the features made from it.

`sites` holds the one record that `Network` builds from a scenario. Arrays are (lanes, agents).
"""

import math

import numpy as np

from mmemq_envs.arrays import Array, Bools, Floats, Ints
from mmemq_envs.compiling import inlined, kernel
from mmemq_envs.grid import row_and_column

__all__ = ["FEATURES", "add_noise", "features", "quantise"]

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
    measured = np.empty_like(arss)
    for lane in range(arss.shape[0]):
        noise = site.noise_c if is_coordinated(arss, lane, site.threshold) else site.noise_u
        for agent in range(arss.shape[1]):
            measured[lane, agent] = received[lane, agent] + noise * normals[lane, agent]
    return measured


@kernel
def quantise(sites: Array, cells: Ints, measured: Floats) -> tuple[Ints, Ints, Bools]:
    """The ARSS levels, the local states, and the leader's flag for each lane."""
    site = sites[0]
    levels, states = np.empty_like(cells), np.empty_like(cells)
    coordinated = np.empty(len(cells), np.bool_)
    for lane in range(cells.shape[0]):
        coordinated[lane] = is_coordinated(measured, lane, site.threshold)
        for agent in range(cells.shape[1]):
            level = int(min(max(measured[lane, agent] / site.arss_step + 0.5, 0), site.levels - 1))
            levels[lane, agent] = level
            states[lane, agent] = cells[lane, agent] * site.levels + level
    return levels, states, coordinated


@kernel
def features(sites: Array, cells: Ints, levels: Ints, measured: Floats) -> Array:
    """x/L, y/L, the level and the log of the ARSS, each in [0, 1]. (lanes, agents, FEATURES)."""
    site = sites[0]
    per_cell, per_level = 1 / (site.side - 1), 1 / (site.levels - 1)
    per_threshold = 1 / site.threshold
    per_log = 1 / math.log1p(site.largest_arss * per_threshold)
    vector = np.empty((*cells.shape, FEATURES), np.float32)
    for lane in range(cells.shape[0]):
        for agent in range(cells.shape[1]):
            row, column = row_and_column(cells[lane, agent], site.side)
            strength = math.log(1 + max(measured[lane, agent], 0) * per_threshold)
            vector[lane, agent, 0] = column * per_cell
            vector[lane, agent, 1] = row * per_cell
            vector[lane, agent, 2] = levels[lane, agent] * per_level
            vector[lane, agent, 3] = min(strength * per_log, 1)
    return vector
