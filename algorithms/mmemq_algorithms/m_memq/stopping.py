"""The stopping rule of the paper's Corollary 3."""

import numpy as np

from mmemq_algorithms.bounds import iterations_to_settle
from mmemq_algorithms.m_memq.ensemble import LocalTables
from mmemq_envs.arrays import Floats

__all__ = ["StoppingRule"]


class StoppingRule:
    """Met once t ≥ t_β and the last iteration changed no uncoordinated Q̄ by more than β.

    t_β shrinks with β, so it cannot stop the run alone: the change itself is checked too.
    """

    def __init__(self, tolerance: float, ratio: float, tables: LocalTables) -> None:
        self._tolerance, self._ratio = tolerance, ratio
        self._weighted, self._ensemble = _weighted(tables), tables.ensemble.copy()
        self._theta = np.zeros(tables.weights.shape)
        self._iterations = 0

    def is_met(self, tables: LocalTables) -> bool:
        """Call it once after each iteration."""
        weighted = _weighted(tables)
        self._theta = np.maximum(self._theta, np.abs(weighted - self._weighted).max(axis=(2, 3)))
        change = np.abs(tables.ensemble - self._ensemble).max(axis=(1, 2)).sum()
        self._weighted, self._ensemble = weighted, tables.ensemble.copy()
        self._iterations += 1
        needed = iterations_to_settle(self._tolerance, self._theta.sum(), self._ratio)
        return self._iterations >= needed and bool(change <= self._tolerance)


def _weighted(tables: LocalTables) -> Floats:
    return tables.weights[:, :, None, None] * tables.values
