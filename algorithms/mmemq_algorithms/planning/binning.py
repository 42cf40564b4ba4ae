"""One agent's bins of measured ARSS, and the true ARSS that lies behind each."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mmemq_algorithms.planning.curves import interpolation
from mmemq_envs.arrays import Array, Floats, Ints

__all__ = ["Bins", "local_states", "look_up"]


class Bins:
    """`count` bins that share the `sample` of measurements equally, in each of `cells` cells."""

    def __init__(self, sample: Floats, count: int, cells: int, knots: Floats) -> None:
        shares = np.arange(1, count) / count
        self.edges = np.quantile(sample, shares) if len(sample) else np.zeros(count - 1)
        self.count, self._knots = count, knots
        self.behind = sparse.csr_array((cells * count, len(knots)))
        """For each local state, how many synthetic samples had their true ARSS at each knot."""

    def of(self, measured: Floats) -> Ints:
        return np.searchsorted(self.edges, measured)

    def states(self, cells: Ints, measured: Floats) -> Ints:
        """cell·count + bin: the agent's local state at this resolution."""
        return cells * self.count + self.of(measured)

    def add(self, cells: Ints, measured: Floats, arss: Floats) -> None:
        """Count synthetic samples, whose true ARSS is known."""
        shares = interpolation(self._knots, arss).tocoo()
        places = self.states(cells, measured)[shares.row], shares.col
        size = self.behind.shape
        self.behind = self.behind + sparse.csr_array((shares.data, places), shape=size)

    def likely_arss(self) -> Floats:
        """The mean true ARSS of each local state. One with few samples leans on its bin's mean."""
        totals = np.asarray(self.behind @ self._knots).reshape(-1, self.count)
        counts: Floats = np.asarray(self.behind.sum(axis=1)).reshape(-1, self.count)
        by_bin = totals.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        return np.asarray((totals + by_bin) / (counts + 1)).ravel()


def local_states(bins: Sequence[Bins], cells: Ints, measured: Floats) -> Ints:
    """Every agent's local state. All (batch, agents)."""
    return np.stack([own.states(cells[:, i], measured[:, i]) for i, own in enumerate(bins)], axis=1)


def look_up(tables: Array, states: Ints) -> Array:
    """Each agent's entry of `tables` (agents, local states), as (batch, agents)."""
    return np.asarray(tables.take(states + tables.shape[1] * np.arange(len(tables))))
