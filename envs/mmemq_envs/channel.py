"""Path loss, and the aggregated received signal strength (ARSS) that follows from it."""

import numpy as np

from mmemq_envs.arrays import Floats, Ints
from mmemq_envs.compiling import inlined, kernel
from mmemq_envs.grid import squared_distance

__all__ = ["path_gain", "true_arss"]


@inlined
def path_gain(distance_squared: float, step: float) -> float:
    """1/d², with d at least half a cell so that sharing a cell stays finite."""
    return 1.0 / max(distance_squared, step * step / 4)


@kernel
def true_arss(cells: Ints, signal: Floats, side: int, step: float) -> Floats:
    """I_i = Σ_{j≠i} k·P_j / d_ij², where `signal` is k·P. Takes and returns (lanes, agents)."""
    arss = np.zeros(cells.shape)
    for lane in range(cells.shape[0]):
        for i in range(cells.shape[1]):
            for j in range(i):
                gain = path_gain(squared_distance(cells[lane, i], cells[lane, j], side, step), step)
                arss[lane, i] += signal[j] * gain
                arss[lane, j] += signal[i] * gain
    return arss
