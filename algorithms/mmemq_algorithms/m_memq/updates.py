"""The paper's Table II: four updates, by whether a step starts and ends coordinated (C) or not (U).

| Step | Updates | Towards |
|---|---|---|
| U → U | the real table Q_i⁽¹⁾, then Q_iᵉ | c_i + γ·min Q_i⁽¹⁾(s_i′, ·) |
| U → C | every Q_i⁽ⁿ⁾, then Q_iᵉ | c_i + (γ/N_T)·min Q̄(s̄′, ·) |
| C → U | the leader's Q̄ | Σ (c_i + γ·min Q_iᵉ(s_i′, ·)) |
| C → C | the leader's Q̄ | Σ c_i + γ·min Q̄(s̄′, ·) |
"""

from typing import NamedTuple

from mmemq_algorithms.choice import least_allowed
from mmemq_algorithms.joint import least_value
from mmemq_algorithms.m_memq.ensemble import LocalTables, blend, move_towards
from mmemq_algorithms.schedules import Rate, step_size
from mmemq_algorithms.sparse import Entries
from mmemq_envs.arrays import Bools, Floats, Ints
from mmemq_envs.compiling import inlined, kernel

__all__ = ["Lookahead", "Steps", "apply_updates"]


class Steps(NamedTuple):
    """A step of every lane, as the agents saw it. Arrays are (lanes, agents) or (lanes,)."""

    states: Ints
    actions: Ints
    costs: Floats
    next_states: Ints
    coordinated: Bools
    next_coordinated: Bools
    slots: Ints
    """The leader's entry for (estimated s̄, ā), or −1 where it has none to update."""


class Lookahead(NamedTuple):
    """What `least_value` needs for min Q̄(s̄, ·) in each lane's estimated joint state."""

    rows: Ints
    options: Ints
    untried: Floats


@kernel
def apply_updates(
    tables: LocalTables,
    joint: Entries,
    steps: Steps,
    ahead: Lookahead,
    discount: float,
    rate: Rate,
    ratio: float,
) -> None:
    """Apply each lane's case, one lane after another."""
    agents = steps.states.shape[1]
    for lane in range(len(steps.states)):
        if steps.next_coordinated[lane]:
            least = least_value(
                joint, ahead.rows[lane], 0, ahead.options[lane], ahead.untried[lane]
            )
            if steps.coordinated[lane]:
                _update_leader(joint, steps, lane, discount * least, rate)
            else:
                _share_joint_value(tables, steps, lane, discount / agents * least, rate, ratio)
        elif steps.coordinated[lane]:
            _update_leader(joint, steps, lane, discount * _least_sum(tables, steps, lane), rate)
        else:
            _learn_alone(tables, steps, lane, discount, rate, ratio)


@inlined
def _learn_alone(
    tables: LocalTables, steps: Steps, lane: int, discount: float, rate: Rate, ratio: float
) -> None:
    """U → U. The cousins take their steps in their own environments."""
    for i in range(steps.states.shape[1]):
        state, action, end = (
            steps.states[lane, i],
            steps.actions[lane, i],
            steps.next_states[lane, i],
        )
        least = least_allowed(tables.values[0, i, end], tables.masks[i, end])
        target = steps.costs[lane, i] + discount * least
        move_towards(tables.values, tables.visits, (0, i, state, action), target, rate)
        blend(tables, i, state, action, ratio)


@inlined
def _share_joint_value(
    tables: LocalTables, steps: Steps, lane: int, share: float, rate: Rate, ratio: float
) -> None:
    """U → C."""
    for i in range(steps.states.shape[1]):
        state, action = steps.states[lane, i], steps.actions[lane, i]
        target = steps.costs[lane, i] + share
        for n in range(len(tables.values)):
            move_towards(tables.values, tables.visits, (n, i, state, action), target, rate)
        blend(tables, i, state, action, ratio)


@inlined
def _least_sum(tables: LocalTables, steps: Steps, lane: int) -> float:
    """Σ min Q_iᵉ(s_i′, ·)."""
    total = 0.0
    for i in range(steps.states.shape[1]):
        end = steps.next_states[lane, i]
        total += least_allowed(tables.ensemble[i, end], tables.masks[i, end])
    return total


@inlined
def _update_leader(joint: Entries, steps: Steps, lane: int, ahead: float, rate: Rate) -> None:
    """C → U and C → C, which differ only in the discounted value `ahead`."""
    slot = steps.slots[lane]
    if slot >= 0:
        target = ahead
        for i in range(steps.costs.shape[1]):
            target += steps.costs[lane, i]
        alpha = step_size(rate, joint.visits[slot])
        joint.values[slot, 0] += alpha * (target - joint.values[slot, 0])
        joint.visits[slot] += 1
