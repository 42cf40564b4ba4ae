"""`i2q`: independent Q-learning on ideal transitions (Jiang and Lu, 2022)."""

import math
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from mmemq_algorithms import Problem, Range, Transition
from mmemq_algorithms.choice import least_allowed
from mmemq_algorithms.independent import IndependentLearner
from mmemq_algorithms.joint import least_value
from mmemq_algorithms.schedules import Rate, step_size
from mmemq_algorithms.sparse import Entries, SparseTable, row_slots
from mmemq_envs.arrays import Bools, Floats, Ints
from mmemq_envs.compiling import inlined, kernel

__all__ = ["I2Q"]

# An entry (s, s′) holds Qss, and then for each own action how often it led from s to s′.
_QSS, _COUNTS = 0, 1


class I2Q(IndependentLearner):
    """Each agent learns as if its teammates always brought about the best successor.

    Qss(s, s′) moves towards c + γ·min Qss(s′, ·). With s* the successor of least Qss among those
    seen after (s, a), Q_i(s, a) moves towards c + γ·min Q_i(s*, ·). Luck is taken for teamwork,
    so the values are optimistic wherever transitions are random.
    """

    class Config(IndependentLearner.Config):
        ranges: ClassVar = {
            "cost": ["own", "team"],
            "epsilon": Range(0.03, 0.5, log=True),
            "rate_decay": Range(0.1, 3.0, log=True),
            "initial_value": Range(1.0, 3.0),
        }

        cost: Literal["own", "team"] = "team"
        epsilon: float = Field(default=0.031, ge=0, le=1)
        rate_decay: float = Field(default=2.0, ge=0)
        initial_value: float = 1.8

    def __init__(self, problem: Problem, config: Config, rng: np.random.Generator) -> None:
        super().__init__(problem, config, rng)
        self._first_rows = np.arange(problem.agents) * problem.local_states
        self._pairs = SparseTable(problem.agents * problem.local_states, _COUNTS + problem.actions)
        # s* is rarely the successor just seen, so each state's mask has to be remembered.
        self._masks = np.ones(self.values.shape, np.bool_)

    def learn(self, step: Transition) -> None:
        rows, next_states = step.obs.state + self._first_rows, step.next_obs.state
        slots = self._pairs.slots(rows.ravel(), next_states.ravel()).reshape(rows.shape)
        self._masks[np.arange(self.problem.agents), next_states] = step.next_obs.mask
        pairs, costs = self._pairs.entries, self.costs(step)
        discount, rate = self.problem.discount, self.schedule.rate
        next_rows = next_states + self._first_rows
        _update_qss(
            pairs, slots, step.actions, costs, next_rows, self.initial_value, discount, rate
        )
        _update_q(
            self.values,
            self.visits,
            step.obs.state,
            step.actions,
            costs,
            _ideal_successors(pairs, rows, step.actions),
            self._masks,
            discount,
            rate,
        )
        self.schedule.advance(len(rows))


@kernel
def _update_qss(
    pairs: Entries,
    slots: Ints,
    actions: Ints,
    costs: Floats,
    next_rows: Ints,
    initial_value: float,
    discount: float,
    rate: Rate,
) -> None:
    for lane in range(slots.shape[0]):
        for i in range(slots.shape[1]):
            slot = slots[lane, i]
            visits = pairs.visits[slot]
            value = pairs.values[slot, _QSS] if visits else initial_value
            ahead = least_value(pairs, next_rows[lane, i], _QSS, 1, initial_value)
            error = costs[lane, i] + discount * ahead - value
            pairs.values[slot, _QSS] = value + step_size(rate, visits) * error
            pairs.values[slot, _COUNTS + actions[lane, i]] += 1
            pairs.visits[slot] += 1


@inlined
def _ideal_successor(pairs: Entries, row: int, action: int) -> int:
    """s*: the successor of least Qss among those that `action` has led to."""
    best, least = 0, math.inf
    for slot in row_slots(pairs, row):
        if pairs.values[slot, _QSS] < least and pairs.values[slot, _COUNTS + action] > 0:
            best, least = pairs.columns[slot], pairs.values[slot, _QSS]
    return best


@kernel
def _ideal_successors(pairs: Entries, rows: Ints, actions: Ints) -> Ints:
    successors = np.empty_like(rows)
    for lane in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            successors[lane, i] = _ideal_successor(pairs, rows[lane, i], actions[lane, i])
    return successors


@kernel
def _update_q(
    values: Floats,
    visits: Ints,
    states: Ints,
    actions: Ints,
    costs: Floats,
    successors: Ints,
    masks: Bools,
    discount: float,
    rate: Rate,
) -> None:
    for lane in range(states.shape[0]):
        for i in range(states.shape[1]):
            entry, ideal = (i, states[lane, i], actions[lane, i]), successors[lane, i]
            target = costs[lane, i] + discount * least_allowed(values[i, ideal], masks[i, ideal])
            values[entry] += step_size(rate, visits[entry]) * (target - values[entry])
            visits[entry] += 1
