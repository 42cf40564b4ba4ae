"""The network as public knowledge describes it: moves, ARSS and measurements, but no costs."""

from typing import NamedTuple

import numpy as np

from mmemq_algorithms.problem import Problem
from mmemq_algorithms.value_iteration import Movement
from mmemq_envs import Scenario
from mmemq_envs.arrays import Bools, Floats, Ints
from mmemq_envs.network import Network

__all__ = ["Readings", "SyntheticNetwork"]


class Readings(NamedTuple):
    """Joint states and what is measured in them. (batch, agents), and the flag (batch,)."""

    cells: Ints
    arss: Floats
    measured: Floats
    coordinated: Bools

    def uncoordinated(self) -> "Readings":
        kept = np.flatnonzero(~self.coordinated)
        return Readings._make(column.take(kept, axis=0) for column in self)


class SyntheticNetwork:
    """Draws made-up experience."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.public, self.rng = problem, problem.network, rng
        self.movement = Movement.uniform(self.public.destinations())
        self.coordination = True
        """Without it the flag is never raised."""
        # The simulator's own code moves and measures. The station is a placeholder.
        self._network = Network(
            Scenario(
                size=(self.public.side - 1) * self.public.step,
                step=self.public.step,
                transmitters=problem.agents,
                stations=[(0, 0, 1)],
                mobility=self.public.mobility,
                threshold=self.public.threshold,
                noise=self.public.noise,
                noise_u=self.public.noise_u,
                noise_c=self.public.noise_c,
                arss_noise=self.public.arss_noise,
            )
        )

    def starts(self, count: int) -> Ints:
        return self._network.random_cells(count, self.rng)

    def move(self, cells: Ints, moving: Bools) -> Ints:
        return self._network.move(cells, moving.astype(np.int64), self.rng)

    def read(self, cells: Ints) -> Readings:
        arss = self.public.expected_arss(cells)
        measured = self._network.measure(arss, self.rng)
        flag = np.asarray((measured > self.public.threshold).any(axis=1))
        return Readings(cells, arss, measured, flag & self.coordination)

    def explored(self, count: int) -> Ints:
        """Independent joint states, as often as episodes of random actions meet them."""
        columns = [
            self.rng.permutation(np.repeat(np.arange(len(share)), _apportion(share, count)))
            for share in map(self._occupancy, self.movement.destinations)
        ]
        return np.stack(columns, axis=1)

    def _occupancy(self, ends: Ints) -> Floats:
        """The share of an episode spent in each cell by an agent that moves half of the time."""
        shares = [np.full(len(ends), 1 / len(ends))]
        for _ in range(self.problem.horizon - 1):
            arriving = np.bincount(ends.ravel(), shares[-1].repeat(ends.shape[1]), len(ends))
            shares.append((shares[-1] + arriving / ends.shape[1]) / 2)
        return np.asarray(np.mean(shares, axis=0))


def _apportion(shares: Floats, count: int) -> Ints:
    """Whole numbers that add up to `count`, in proportion to `shares`."""
    return np.diff(np.rint(np.cumsum(shares) * count), prepend=0).astype(np.int64)
