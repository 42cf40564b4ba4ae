"""What the agents see, for a batch of lanes."""

from dataclasses import dataclass

from mmemq_envs.arrays import Array, Bools, Floats, Ints

__all__ = ["Observation"]


@dataclass(slots=True)
class Observation:
    """An agent's own observation is its column of each array, and `first`."""

    cell: Ints
    """(lanes, agents): row·side + column."""
    level: Ints
    """(lanes, agents): the measured ARSS, quantised."""
    arss: Floats
    """(lanes, agents): the measured ARSS."""
    state: Ints
    """(lanes, agents): the local state, cell·levels + level."""
    mask: Bools
    """(lanes, agents, actions): true for the allowed actions."""
    vector: Array
    """(lanes, agents, 4), float32: the PettingZoo features."""
    coordinated: Bools
    """(lanes,): the leader's broadcast that some measurement exceeds the threshold."""
    first: bool
    """Whether an episode starts here."""
