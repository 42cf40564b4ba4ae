"""What one frame shows."""

from collections.abc import Sequence
from dataclasses import dataclass

from mmemq_envs.arrays import Ints
from mmemq_envs.network import Network

__all__ = ["Scene"]


@dataclass(frozen=True)
class Scene:
    """One joint state. `actions` are the last ones taken, and None before the first step."""

    network: Network
    cells: Ints
    actions: Sequence[int] | None
    coordinated: bool
    step: int

    @property
    def links(self) -> list[tuple[int, int]]:
        """(transmitter, station) for each transmitter that has chosen one."""
        stations = len(self.network.scenario.stations)
        return [(i, action % stations) for i, action in enumerate(self.actions or ())]

    @property
    def title(self) -> str:
        state = "coordinated" if self.coordinated else "uncoordinated"
        return f"{self.network.scenario.name}, step {self.step}: {state}"
