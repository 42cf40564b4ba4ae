"""The team's value, as a weighted sum of the values of groups on the synthetic network."""

from collections.abc import Mapping, Sequence

import numpy as np

from mmemq_algorithms.joint import encode
from mmemq_algorithms.planning.curves import CostCurves
from mmemq_algorithms.planning.group_costs import group_costs
from mmemq_algorithms.planning.groups import Group
from mmemq_algorithms.planning.outlook import Outlook
from mmemq_algorithms.planning.solving import solve_group
from mmemq_algorithms.planning.synthetic import SyntheticNetwork
from mmemq_algorithms.value_iteration import Movement
from mmemq_envs.arrays import Array, Floats, Ints
from mmemq_envs.compiling import kernel

__all__ = ["Plan", "look_ahead"]


class Plan:
    """With one group of all agents it is exact. Until it is solved, every value is zero."""

    def __init__(self, weights: Mapping[Group, float], synthetic: SyntheticNetwork) -> None:
        self.weights, self.synthetic = weights, synthetic
        self._ahead: dict[Group, Array] = {}
        widths = np.array([2 ** len(group) for group in weights])
        self.columns = int(widths.sum())
        """The numbers in an outlook, for each joint state."""
        self._starts = np.cumsum(widths) - widths
        self._bits = np.zeros((synthetic.problem.agents, len(weights)), np.int64)
        for term, group in enumerate(weights):
            self._bits[group, term] = 2 ** np.arange(len(group))

    def solve(self, curves: Sequence[CostCurves], tolerance: float) -> None:
        """Run value iteration for each group, starting from its last solution."""
        discount = self.synthetic.problem.discount
        for group in self.weights:
            costs = group_costs(group, curves, self.synthetic)
            movement = Movement(*(part[list(group)] for part in self.synthetic.movement))
            # Staying for ever is optimal in the very states where iteration is slowest.
            start = costs / (1 - discount)
            error = tolerance * float(start.std())
            if group in self._ahead:
                np.minimum(start, self._ahead.pop(group)[:, 0], out=start)
            values = solve_group(costs, movement, discount, error, start=start).values
            self._ahead[group] = look_ahead(values, movement)

    def outlook(self, cells: Ints) -> Outlook:
        ahead = np.zeros((len(cells), self.columns), np.float32)
        for start, (group, table) in zip(self._starts, self._ahead.items(), strict=False):
            rows = table.take(encode(cells.take(group, 1), self.synthetic.problem.cells), 0)
            ahead[:, start : start + rows.shape[1]] = self.weights[group] * rows
        return Outlook(ahead, self._starts, self._bits)


def look_ahead(values: Floats, movement: Movement) -> Array:
    """E[V(s′)], (joint states, sets of movers). Member k moves if bit k is set.

    It is in single precision, which halves a plan's memory.
    """
    agents, cells = movement.destinations.shape[:2]
    ahead = np.empty((2**agents, len(values)), np.float32)
    ahead[0] = values
    for agent, (ends, odds) in enumerate(zip(*movement, strict=True)):
        shape = (2**agent * cells**agent, cells, -1)
        staying, moving = ahead[: 2**agent], ahead[2**agent : 2 ** (agent + 1)]
        _expect(staying.reshape(shape), moving.reshape(shape), ends, odds)
    return np.ascontiguousarray(ahead.T)


@kernel
def _expect(values: Array, out: Array, ends: Ints, odds: Floats) -> None:
    """The expectation after a move along the middle axis."""
    for block in range(values.shape[0]):
        for cell in range(values.shape[1]):
            for k in range(values.shape[2]):
                total = 0.0
                for outcome in range(ends.shape[1]):
                    total += odds[cell, outcome] * values[block, np.uint64(ends[cell, outcome]), k]
                out[block, cell, k] = total
