"""Which cousins each agent keeps. Orders are (cousins, agents)."""

from collections.abc import Sequence

import numpy as np

from mmemq_algorithms.m_memq.model import Model
from mmemq_envs.arrays import Array, Floats, Ints

__all__ = ["best_covering", "deal"]

_SPARE_CANDIDATES = 4
_WALKS = 1000


def deal(orders: Sequence[int], cousins: int, agents: int) -> Ints:
    """Hand out `orders` in turn, going round again as needed.

    Where an agent has more cousins than there are orders, the smallest unused orders join them.
    """
    unused = [n for n in range(2, cousins + 2) if n not in orders]
    pool = [*orders, *unused[: max(cousins - len(orders), 0)]]
    return np.resize(np.array(pool, np.int64), (agents, cousins)).T.copy()


def best_covering(
    model: Model, samples: Array, cousins: int, horizon: int, rng: np.random.Generator
) -> Ints:
    """For each agent, the orders with the least coverage coefficient Σ d(s, a)²/dₙ(s, a).

    d is the real state-action occupancy, and dₙ that of the same behaviour in the cousin of
    order n. The coefficient is 1 where they agree, and grows as the cousin misses real pairs.
    """
    candidates = np.arange(2, cousins + 2 + _SPARE_CANDIDATES)
    real = model.counts / model.counts.sum(axis=(1, 2), keepdims=True)
    starts = rng.choice(samples["state"], _WALKS)
    coefficients = [
        (real**2 / _occupancy(model, starts, int(order), horizon, rng)).sum(axis=(1, 2))
        for order in candidates
    ]
    return np.sort(candidates[np.argsort(coefficients, axis=0)[:cousins]], axis=0)


def _occupancy(
    model: Model, states: Ints, order: int, horizon: int, rng: np.random.Generator
) -> Floats:
    """Over episodes in a cousin, with actions as frequent as they really were."""
    agents = np.arange(states.shape[1])
    visits = np.full(model.counts.shape, 0.5)  # half a visit keeps a missed pair's ratio finite
    for _ in range(horizon):
        tallies = model.counts[agents, states].cumsum(axis=2)
        ranks = rng.random((*states.shape, 1)) * tallies[:, :, -1:]
        actions = (tallies > ranks).argmax(axis=2)
        np.add.at(visits, (agents, states, actions), 1)
        states = model.walk(states, actions, np.full(len(agents), order), rng)
    return np.asarray(visits / (len(states) * horizon))
