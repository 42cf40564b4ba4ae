"""Cost and regret: scores that follow the deployed policy through time."""

from typing import NamedTuple

import numpy as np

from mmemq_algorithms import Policy
from mmemq_bench import protocol
from mmemq_bench.oracle import Oracle
from mmemq_bench.outputs import actions_from
from mmemq_envs import BatchEnv, Scenario
from mmemq_envs.arrays import Floats
from mmemq_envs.batch import EPISODE_STEPS

__all__ = ["Estimate", "rollout_scores"]


class Estimate(NamedTuple):
    mean: float
    standard_error: float


def rollout_scores(
    deployed: Policy, scenario: Scenario, oracle: Oracle | None, seed: int
) -> tuple[Estimate, Estimate | None]:
    """The discounted team cost from uniform starts, and the regret if there is an oracle.

    Regret is Σγᵗ(Q*(s_t, a_t) − V*(s_t)) over mean V*. Its expectation is cost/V* − 1, but luck in
    the starts and the moves cancels out of it.
    """
    env = BatchEnv(scenario, protocol.ROLLOUTS)
    obs = env.reset(protocol.stream(seed, protocol.Stream.ROLLOUTS))
    cost, loss = np.zeros(env.lanes), np.zeros(env.lanes)
    for t in range(protocol.ROLLOUT_STEPS):
        obs.first = t % EPISODE_STEPS == 0
        cells, actions = env.cells, actions_from(deployed, obs)
        obs, costs = env.advance(actions)
        cost += scenario.discount**t * costs.sum(axis=1)
        if oracle:
            # Q* ≥ V*, so anything below zero is the solver's rounding.
            gaps = np.maximum(oracle.q(cells, actions) - oracle.value(cells), 0)
            loss += scenario.discount**t * gaps
    # Where the optimum costs nothing, a share of it means nothing.
    has_regret = oracle is not None and oracle.mean_value > oracle.bound
    return _estimate(cost), _estimate(loss / oracle.mean_value) if oracle and has_regret else None


def _estimate(samples: Floats) -> Estimate:
    return Estimate(float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(len(samples))))
