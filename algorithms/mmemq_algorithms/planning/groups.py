"""The groups of agents that a plan is made of."""

from itertools import combinations
from math import comb
from typing import TypeAlias

from mmemq_algorithms.planning.solving import sweep_work

__all__ = ["Group", "group_weights", "largest_group", "plan_size"]

Group: TypeAlias = tuple[int, ...]


def group_weights(agents: int, size: int) -> dict[Group, float]:
    """Weights that count every interaction among up to `size` agents once.

    For pairs that is V ≈ Σ V_i + Σ (V_ij − V_i − V_j): each agent alone, and what each pair adds.
    """
    if size == agents:
        return {tuple(range(agents)): 1.0}
    return {
        group: (-1.0) ** (size - members) * comb(agents - members - 1, size - members)
        for members in range(1, size + 1)
        for group in combinations(range(agents), members)
    }


def plan_size(cells: int, agents: int, size: int) -> int:
    """A plan's entries: one for each group, joint state of the group and set of its movers."""
    sizes = [size] if size == agents else range(1, size + 1)
    return sum(comb(agents, members) * sweep_work(cells, members) for members in sizes)


def largest_group(cells: int, agents: int, limit: int) -> int:
    """The largest group size whose plan has at most `limit` entries, and at least 2."""
    sizes = range(3, agents + 1)
    return max((size for size in sizes if plan_size(cells, agents, size) <= limit), default=2)
