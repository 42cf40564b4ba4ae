"""`iql`: independent Q-learning."""

from typing import ClassVar, Literal

from pydantic import Field

from mmemq_algorithms import Range, Transition
from mmemq_algorithms.choice import least_allowed
from mmemq_algorithms.independent import IndependentLearner
from mmemq_algorithms.schedules import Rate, step_size
from mmemq_envs.arrays import Bools, Floats, Ints
from mmemq_envs.compiling import kernel

__all__ = ["IQL"]


class IQL(IndependentLearner):
    """Independent Q-learning: each agent treats the others as part of its environment.

    Q_i(s, a) ← Q_i(s, a) + α·(c + γ·min Q_i(s′, ·) − Q_i(s, a))
    """

    class Config(IndependentLearner.Config):
        ranges: ClassVar = {
            "cost": ["own", "team"],
            "epsilon": Range(0.02, 0.3, log=True),
            "rate_decay": Range(0.01, 0.3, log=True),
            "initial_value": Range(0.5, 2.0),
        }

        cost: Literal["own", "team"] = "team"
        epsilon: float = Field(default=0.11, ge=0, le=1)
        rate_decay: float = Field(default=0.057, ge=0)
        initial_value: float = 0.9

    def learn(self, step: Transition) -> None:
        _update(
            self.values,
            self.visits,
            step.obs.state,
            step.actions,
            self.costs(step),
            step.next_obs.state,
            step.next_obs.mask,
            self.problem.discount,
            self.schedule.rate,
        )
        self.schedule.advance(len(step.actions))


@kernel
def _update(
    values: Floats,
    visits: Ints,
    states: Ints,
    actions: Ints,
    costs: Floats,
    next_states: Ints,
    next_mask: Bools,
    discount: float,
    rate: Rate,
) -> None:
    for lane in range(states.shape[0]):
        for i in range(states.shape[1]):
            entry = i, states[lane, i], actions[lane, i]
            ahead = least_allowed(values[i, next_states[lane, i]], next_mask[lane, i])
            error = costs[lane, i] + discount * ahead - values[entry]
            values[entry] += step_size(rate, visits[entry]) * error
            visits[entry] += 1
