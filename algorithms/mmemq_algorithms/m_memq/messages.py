"""The numbers that M-MEMQ's agents send in one step. A broadcast counts once."""

from mmemq_envs.arrays import Bools, Ints
from mmemq_envs.compiling import kernel

__all__ = ["step_messages"]


@kernel
def step_messages(
    coordinated: Bools,
    next_coordinated: Bools,
    most_confident: Ints,
    changed: Bools,
    leader: int,
    falls_back: bool,
) -> int:
    """Over all lanes. `changed`, (lanes, agents), marks agents that could not do as told."""
    agents = changed.shape[1]
    followers, count = agents - 1, 0
    for lane in range(len(coordinated)):
        if coordinated[lane]:
            count += followers  # confidences
            count += agents * (most_confident[lane] != leader)  # the best estimate
            count += agents  # the joint action
            count += followers  # costs
            count += (
                3 * followers * falls_back
            )  # a proposal, its value, and the value of the action
            for i in range(agents):
                count += changed[lane, i] and i != leader  # the action taken instead
            if not next_coordinated[lane]:
                count += followers  # min Qᵉ
        elif next_coordinated[lane]:
            count += 1  # min Q̄
    return count
