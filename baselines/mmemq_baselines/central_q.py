"""`central-q`: the paper's centralized Q-learning."""

import numpy as np

from mmemq_algorithms import Algorithm, Observation, Problem, Track, Transition
from mmemq_algorithms.choice import explore_jointly
from mmemq_algorithms.joint import JointConfig, JointTable, least_value
from mmemq_algorithms.schedules import Rate, Schedule, step_size
from mmemq_algorithms.sparse import Entries
from mmemq_envs.arrays import Floats, Ints
from mmemq_envs.compiling import kernel

__all__ = ["CentralQ"]


class CentralQ(Algorithm):
    """Q-learning with the whole team as one agent. The oracle is its fixed point.

    Q(s̄, ā) ← Q(s̄, ā) + α·(Σc + γ·min Q(s̄′, ·) − Q(s̄, ā))
    """

    track = Track.CENTRAL

    class Config(JointConfig):
        pass

    def __init__(self, problem: Problem, config: Config, rng: np.random.Generator) -> None:
        super().__init__(problem, config, rng)
        self.schedule = Schedule(config, problem.horizon)
        initial_value = problem.agents * config.initial_value
        self.table = JointTable(problem, initial_value, config.untried == "skip", rng)

    def act(self, obs: Observation) -> Ints:
        return explore_jointly(self.policy(obs), obs.mask, self.schedule.epsilon, self.rng)

    def learn(self, step: Transition) -> None:
        slots = self.table.visit(step.obs.cell, step.actions)
        _update(
            self.table.entries,
            slots,
            step.costs.sum(axis=1),
            self.table.rows(step.next_obs.cell),
            self.table.options(step.next_obs.mask),
            self.table.initial_value,
            self.problem.discount,
            self.schedule.rate,
        )
        self.schedule.advance(len(slots))

    def policy(self, obs: Observation) -> Ints:
        return self.table.greedy(obs.cell, obs.mask)

    def q(self, obs: Observation, actions: Ints) -> Floats:
        return self.table.values_at(obs.cell, actions)[:, 0]


@kernel
def _update(
    entries: Entries,
    slots: Ints,
    costs: Floats,
    next_rows: Ints,
    next_options: Ints,
    untried: float,
    discount: float,
    rate: Rate,
) -> None:
    for lane, slot in enumerate(slots):
        ahead = least_value(entries, next_rows[lane], 0, next_options[lane], untried)
        error = costs[lane] + discount * ahead - entries.values[slot, 0]
        entries.values[slot, 0] += step_size(rate, entries.visits[slot]) * error
        entries.visits[slot] += 1
