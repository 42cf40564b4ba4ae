"""The default ARSS threshold, I_thr."""

import numpy as np

from mmemq_envs.arrays import Floats
from mmemq_envs.channel import true_arss

__all__ = ["COORDINATED_SHARE", "default_threshold"]

COORDINATED_SHARE = 0.35
"""The share of coordinated states that the paper reports at its best threshold."""

_MOST_STATES = 2**20
_MOST_PAIRS = 2**25


def default_threshold(signal: Floats, side: int, step: float) -> float:
    """The threshold that makes the share of coordinated joint states closest to 35%.

    It lies midway between two ARSS values that occur, so rounding cannot move a state across it.
    Small networks are enumerated, and large ones sampled with a fixed seed.
    """
    agents, cells = len(signal), side * side
    if cells**agents <= _MOST_STATES:
        states = np.indices((cells,) * agents).reshape(agents, -1).T.copy()
    else:
        count = min(_MOST_STATES // 4, _MOST_PAIRS // agents**2)
        # NumPy freezes a bit generator's raw stream, but not the streams of Generator's methods.
        states = (np.random.PCG64(0).random_raw((count, agents)) % cells).astype(np.int64)
    arss = true_arss(states, signal, side, step)
    loudest = np.sort(arss.max(axis=1))
    gaps = np.flatnonzero(np.diff(loudest) > 1e-9 * loudest[1:])
    if not len(gaps):
        return float(loudest[-1]) / 2
    coordinated = 1 - (gaps + 1) / len(loudest)
    gap = gaps[np.argmin(np.abs(coordinated - COORDINATED_SHARE))]
    # The gap is between states' loudest values; a quieter agent's value may lie inside it.
    above = arss[arss > loudest[gap] * (1 + 1e-9)].min()
    return float(f"{(loudest[gap] + above) / 2:.12g}")
