"""`central-q`: the paper's centralized Q-learning."""

from typing import ClassVar, Literal

from pydantic import Field

from mmemq_algorithms import Range, Transition
from mmemq_algorithms.joint import JointConfig, least_value
from mmemq_algorithms.schedules import Rate, step_size
from mmemq_algorithms.sparse import Entries
from mmemq_baselines.joint_learner import JointLearner
from mmemq_envs.arrays import Floats, Ints
from mmemq_envs.compiling import kernel

__all__ = ["CentralQ"]


class CentralQ(JointLearner):
    """Q-learning with the whole team as one agent. The oracle is its fixed point.

    Q(s̄, ā) ← Q(s̄, ā) + α·(Σc + γ·min Q(s̄′, ·) − Q(s̄, ā))
    """

    class Config(JointConfig):
        ranges: ClassVar = {
            "untried": ["initial", "skip"],
            "epsilon": Range(0.4, 1.0),
            "rate_decay": Range(0.1, 1.0, log=True),
            "initial_value": Range(0.6, 1.5),
        }

        untried: Literal["initial", "skip"] = "skip"
        epsilon: float = Field(default=0.41, ge=0, le=1)
        rate_decay: float = Field(default=0.77, ge=0)
        initial_value: float = 0.96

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
