"""Value iteration for a group of any size, a lone agent included."""

import math

import numpy as np

from mmemq_algorithms.value_iteration import Movement, Solution, value_iteration
from mmemq_envs.arrays import Floats

__all__ = ["solve_group", "sweep_work"]


def sweep_work(cells: int, agents: int) -> int:
    """What a sweep's time goes by: the joint states times the sets of movers."""
    return int((2 * cells) ** agents)


def solve_group(
    costs: Floats,
    movement: Movement,
    discount: float,
    tolerance: float,
    *,
    start: Floats | None = None,
    threads: int = 1,
) -> Solution:
    """`value_iteration`, for one agent or more."""
    if len(movement.destinations) > 1:
        return value_iteration(costs, movement, discount, tolerance, start=start, threads=threads)
    ends, odds = movement.destinations[0], movement.probabilities[0]
    values = np.zeros_like(costs) if start is None else start
    ahead = discount / (1 - discount)
    rounding = 4 * math.ulp(float(np.abs(costs).max()) / (1 - discount)) / (1 - discount)
    sweeps = 0
    while True:
        updated = costs + discount * np.minimum(values, (odds * values[ends]).sum(axis=1))
        change, values, sweeps = updated - values, updated, sweeps + 1
        low, high = float(change.min()), float(change.max())
        error = ahead * (high - low) / 2
        if not error > max(tolerance - rounding, rounding):
            return Solution(values + ahead * (high + low) / 2, error + rounding, sweeps)
