"""Independent Q-learning in NumPy, as a start for an algorithm of your own."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mmemq_algorithms import Algorithm, Observation, Problem, Range, Track, Transition


class MyLearner(Algorithm):
    """Arrays are (lanes, agents): many copies of the network step together. Costs are minimised."""

    track = Track.LOCAL  # an agent acts on its own column of the observation only

    class Config(Algorithm.Config):
        """Change these with `--set MyLearner.epsilon=0.1`, or search `ranges` with `mmemq tune`."""

        ranges: ClassVar[dict[str, Any]] = {
            "rate": Range(0.005, 0.5, log=True),
            "epsilon": Range(0.05, 1),
        }

        rate: float = Field(default=0.05, gt=0, le=1)
        epsilon: float = Field(default=0.3, ge=0, le=1)

    config: Config

    def __init__(self, problem: Problem, config: Config, rng: np.random.Generator) -> None:
        super().__init__(problem, config, rng)
        self.agents = np.arange(problem.agents)
        self.table = np.zeros((problem.agents, problem.local_states, problem.actions))

    def act(self, obs: Observation) -> NDArray[Any]:
        """Actions for training. Draw from `self.rng` only, so that a seed repeats."""
        any_allowed = (self.rng.random(obs.mask.shape) + obs.mask).argmax(axis=2)
        exploring = self.rng.random(obs.state.shape) < self.config.epsilon
        return np.where(exploring, any_allowed, self.policy(obs))

    def learn(self, step: Transition) -> None:
        ahead = self.allowed_values(step.next_obs).min(axis=2)
        team_cost = step.costs.sum(axis=1, keepdims=True)
        target = team_cost + self.problem.discount * ahead
        entry = self.agents, step.obs.state, step.actions
        # Where several lanes share an entry, one of their updates is kept.
        self.table[entry] += self.config.rate * (target - self.table[entry])

    def policy(self, obs: Observation) -> NDArray[Any]:
        """The actions that are scored: greedy, for any batch size, with no side effects."""
        return np.asarray(self.allowed_values(obs).argmin(axis=2))

    def q(self, obs: Observation, actions: NDArray[Any]) -> NDArray[Any]:
        """Optional: the team's cost-to-go, (batch,), which earns an AQD score."""
        return np.asarray(self.table[self.agents, obs.state, actions].mean(axis=1))

    def allowed_values(self, obs: Observation) -> NDArray[Any]:
        """(batch, agents, actions), infinite outside the mask."""
        return np.where(obs.mask, self.table[self.agents, obs.state], np.inf)
