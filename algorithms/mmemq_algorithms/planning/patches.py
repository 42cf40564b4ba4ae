"""A coarser grid, whose cells are square patches of the real one's."""

import numpy as np

from mmemq_algorithms.problem import PublicKnowledge
from mmemq_algorithms.value_iteration import Movement
from mmemq_envs import grid
from mmemq_envs.arrays import Floats, Ints

__all__ = ["Patches"]


class Patches:
    """At most `most` patches along each edge. A grid that small stays as it is."""

    def __init__(self, public: PublicKnowledge, most: int) -> None:
        self.width = width = -(-public.side // most)
        self.side, self.step = -(-public.side // width), public.step * width
        rows, columns = np.divmod(np.arange(public.side**2), public.side)
        self.of_cell: Ints = rows // width * self.side + columns // width
        # A move jumps whole patches, and only so often that it spreads as far as a real one.
        jumps = -(-public.mobility // width)
        often = ((public.mobility / np.maximum(jumps * width, 1)) ** 2)[:, None, None]
        real = Movement.uniform(grid.destinations(jumps, self.side))
        nowhere = np.arange(grid.DIRECTIONS) == grid.DIRECTIONS - 1
        odds = often * real.probabilities + (1 - often) * nowhere
        self.movement = real._replace(probabilities=odds)

    def mean(self, table: Floats) -> Floats:
        """The rows of `table` (cells, columns), averaged over each patch."""
        totals = np.zeros((self.side**2, table.shape[1]))
        np.add.at(totals, self.of_cell, table)
        return totals / np.bincount(self.of_cell)[:, None]
