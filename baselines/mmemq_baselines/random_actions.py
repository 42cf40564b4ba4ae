"""`random`: the score of not learning."""

import numpy as np

from mmemq_algorithms import Algorithm, Observation, Problem, Track, Transition
from mmemq_algorithms.choice import greedy_actions, random_actions
from mmemq_envs.arrays import Ints

__all__ = ["RandomActions"]


class RandomActions(Algorithm):
    """Any allowed action. Its policy is one fixed random table over local states."""

    track = Track.LOCAL

    def __init__(
        self, problem: Problem, config: Algorithm.Config, rng: np.random.Generator
    ) -> None:
        super().__init__(problem, config, rng)
        self._ranks = rng.random((problem.agents, problem.local_states, problem.actions))

    def act(self, obs: Observation) -> Ints:
        return random_actions(obs.mask, self.rng)

    def learn(self, step: Transition) -> None:
        pass

    def policy(self, obs: Observation) -> Ints:
        return greedy_actions(self._ranks, obs.state, obs.mask)
