"""The PettingZoo AEC view: agents choose in turn, and the network steps after the last."""

from typing import Any

from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from mmemq_envs.arrays import Array
from mmemq_envs.errors import InputError
from mmemq_envs.parallel import WirelessParallelEnv

__all__ = ["WirelessAECEnv"]


class WirelessAECEnv(parallel_to_aec_wrapper[str, dict[str, Array], Any]):
    """PettingZoo's conversion, but a bad action fails on its own turn and nothing is shared."""

    env: WirelessParallelEnv

    def observe(self, agent: str) -> dict[str, Array]:
        shared = super().observe(agent)  # type: ignore[no-untyped-call]
        return {key: array.copy() for key, array in shared.items()}

    def last(self, observe: bool = True) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        obs, reward, ended, truncated, info = super().last(observe)  # type: ignore[no-untyped-call]
        return obs, reward, ended, truncated, dict(info)

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if not self.truncations[agent]:
            action = self.env.checked_action(agent, action)
        elif action is not None:
            raise InputError(f"The episode is over, so the action of {agent} should be None.")
        super().step(action)
