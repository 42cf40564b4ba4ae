"""What the centralized tabular baselines share: acting on one table over the joint space."""

import numpy as np

from mmemq_algorithms import Algorithm, Observation, Problem, Track
from mmemq_algorithms.choice import explore_jointly
from mmemq_algorithms.joint import JointConfig, JointTable
from mmemq_algorithms.schedules import Schedule
from mmemq_envs.arrays import Floats, Ints

__all__ = ["JointLearner"]


class JointLearner(Algorithm):
    """ε-greedy on the mean of `width` joint tables. A subclass supplies `learn`.

    The tables hold the team's cost-to-go, or with `per_agent` that over N_T.
    """

    track = Track.CENTRAL

    def __init__(
        self,
        problem: Problem,
        config: JointConfig,
        rng: np.random.Generator,
        width: int = 1,
        per_agent: bool = False,
    ) -> None:
        super().__init__(problem, config, rng)
        self.schedule = Schedule(config, problem.horizon)
        self._to_team = problem.agents if per_agent else 1
        initial_value = config.initial_value * problem.agents / self._to_team
        self.table = JointTable(problem, initial_value, config.untried == "skip", rng, width)

    def act(self, obs: Observation) -> Ints:
        return explore_jointly(self.policy(obs), obs.mask, self.schedule.epsilon, self.rng)

    def policy(self, obs: Observation) -> Ints:
        return self.table.greedy(obs.cell, obs.mask)

    def q(self, obs: Observation, actions: Ints) -> Floats:
        team: Floats = self._to_team * self.table.values_at(obs.cell, actions).mean(axis=1)
        return team
