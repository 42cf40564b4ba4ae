"""What a group of agents pays on the synthetic network."""

from collections.abc import Sequence

import numpy as np

from mmemq_algorithms.planning.curves import CostCurves
from mmemq_algorithms.planning.groups import Group
from mmemq_algorithms.planning.synthetic import SyntheticNetwork
from mmemq_envs import channel
from mmemq_envs.arrays import Floats, Ints
from mmemq_envs.compiling import kernel

__all__ = ["group_costs"]

_CHUNK = 2**15
_BACKGROUND_DRAWS = 256
_BACKGROUND_LEVELS = 16


def group_costs(
    members: Group, curves: Sequence[CostCurves], synthetic: SyntheticNetwork
) -> Floats:
    """The members' cheapest total cost in each of their joint states, as a flat tensor.

    It is averaged over the ARSS that the other agents cause from random cells.
    """
    public, shape = synthetic.public, (synthetic.problem.cells,) * len(members)
    tables = [_cost_table(agent, members, curves[agent], synthetic) for agent in members]
    costs = np.zeros(np.prod(shape))
    signal = public.signal[list(members)]
    for start in range(0, len(costs), _CHUNK):
        part = costs[start : start + _CHUNK]
        cells = np.stack(np.unravel_index(start + np.arange(len(part)), shape), axis=1)
        arss = channel.true_arss(cells, signal, public.side, public.step)
        for k, (knots, table) in enumerate(tables):
            places = np.interp(arss[:, k], knots, np.arange(len(knots), dtype=float))
            _add_costs(part, table, cells[:, k], places)
    return costs


def _cost_table(
    agent: int, members: Group, curves: CostCurves, synthetic: SyntheticNetwork
) -> tuple[Floats, Floats]:
    """Knots in the ARSS from fellow members, and the agent's cost at them, (cells, knots)."""
    cheapest = curves.cheapest()
    if len(members) == synthetic.problem.agents:
        return curves.knots, cheapest
    knots = np.append(0, curves.knots) if len(members) > 1 else np.arange(2.0)
    levels = _background(agent, members, synthetic)
    table = [
        np.interp(level[:, None] + knots, curves.knots, curve).mean(axis=0)
        for level, curve in zip(levels, cheapest, strict=True)
    ]
    return knots, np.array(table)


def _background(agent: int, members: Group, synthetic: SyntheticNetwork) -> Floats:
    """Equally likely levels of the outsiders' ARSS in each of the agent's cells."""
    public, count = synthetic.public, synthetic.problem.cells
    signal = public.signal.copy()
    signal[list(members)] = 0
    # The same draws in every cell, so that their luck does not set one cell against another.
    cells = np.tile(synthetic.explored(_BACKGROUND_DRAWS), (count, 1))
    cells[:, agent] = np.arange(count).repeat(_BACKGROUND_DRAWS)
    arss = channel.true_arss(cells, signal, public.side, public.step)[:, agent].reshape(count, -1)
    return np.asarray(np.sort(arss).reshape(count, _BACKGROUND_LEVELS, -1).mean(axis=2))


@kernel
def _add_costs(costs: Floats, table: Floats, cells: Ints, places: Floats) -> None:
    for k, place in enumerate(places):
        left = min(int(place), table.shape[1] - 2)
        low, high = table[cells[k], left], table[cells[k], left + 1]
        costs[k] += low + (place - left) * (high - low)
