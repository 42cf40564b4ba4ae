"""Stable-Baselines3's PPO through SuperSuit, with one network shared by all transmitters."""

from typing import Any

import numpy as np
import supersuit
import typer
from pettingzoo.utils.wrappers import BaseParallelWrapper
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn
from supersuit.vector.sb3_vector_wrapper import SB3VecEnvWrapper

from mmemq_algorithms import Observation, Track
from mmemq_bench import evaluate
from mmemq_envs import load_scenario, wireless_v0

COPIES = 8


class WithoutResetInfos(BaseParallelWrapper):
    """SuperSuit would write the next episode's first infos over this episode's last."""

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        observations, infos = self.env.reset(seed, options)
        return observations, {agent: {} for agent in infos}


class SB3Adapter(SB3VecEnvWrapper):
    """SuperSuit's adapter, with seeding and time limits put right."""

    def __init__(self, venv: Any) -> None:
        super().__init__(venv)
        self.seed()  # the copies were pickled from one environment, random stream and all

    def seed(self, seed: int | None = None) -> list[int | None]:
        """`PPO(seed=...)` calls this, and SuperSuit's version fails."""
        # Copy i gets this seed plus i. Hashing keeps neighbouring runs from sharing copies.
        self._next_seed: int | None = int(np.random.SeedSequence(seed).generate_state(1)[0])
        return [seed] * self.num_envs

    def reset(self) -> Any:
        observations, self.reset_infos = self.venv.reset(seed=self._next_seed)
        self._next_seed = None
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminations, truncations, infos = self.venv.step_wait()
        # Without this key, SB3 would value the state after a time limit at zero.
        for info, terminated, truncated in zip(infos, terminations, truncations, strict=True):
            info["TimeLimit.truncated"] = bool(truncated and not terminated)
        return observations, rewards, np.logical_or(terminations, truncations), infos


def make_env(scenario: str) -> VecEnv:
    """`COPIES` networks, in which SB3 sees each transmitter as an environment of its own."""
    env = WithoutResetInfos(wireless_v0.parallel_env(scenario, reward="team"))
    transmitters = supersuit.pettingzoo_env_to_vec_env_v1(env)
    return SB3Adapter(supersuit.concat_vec_envs_v1(transmitters, COPIES))


def main(scenario: str = "tx2-grid5", steps: int = 200_000, seed: int = 1000) -> None:
    network = load_scenario(scenario)
    model = PPO(
        "MultiInputPolicy",
        make_env(scenario),
        n_steps=120,
        batch_size=240,
        gamma=network.discount,
        seed=seed,
        device="cpu",
    )
    model.learn(steps * network.transmitters)  # SB3 counts each transmitter's step

    def policy(obs: Observation) -> np.ndarray:
        seen = {"observation": obs.vector, "action_mask": obs.mask}
        rows = {key: array.reshape(obs.cell.size, -1) for key, array in seen.items()}
        return model.predict(rows, deterministic=True)[0].reshape(obs.cell.shape)

    # The shared network learns from every transmitter's observations, so this is not LOCAL.
    print(evaluate(policy, scenario, track=Track.CTDE, seed=seed).model_dump_json())


if __name__ == "__main__":
    typer.run(main)
