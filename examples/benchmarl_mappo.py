"""A BenchMARL task class for the wireless network, trained with MAPPO."""

import tempfile
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch
import typer
from benchmarl.algorithms import MappoConfig
from benchmarl.environments.pettingzoo.common import PettingZooClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from tensordict import TensorDict
from torchrl.envs import EnvBase, ExplorationType, PettingZooWrapper, set_exploration_type

from mmemq_algorithms import Observation, Track
from mmemq_bench import evaluate
from mmemq_envs import load_scenario, wireless_v0


class WirelessTask(PettingZooClass):
    """`WirelessTask(name, config)`, where `config` holds arguments of `parallel_env`."""

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: str
    ) -> Callable[[], EnvBase]:
        # BenchMARL passes one `seed` for all copies, which would make them start alike. It has
        # seeded torch too, so each copy draws its own seed from there.
        return lambda: PettingZooWrapper(
            wireless_v0.parallel_env(**self.config),
            return_state=True,
            seed=int(torch.randint(2**62, ())),
            device=device,
        )

    def supports_discrete_actions(self) -> bool:
        return True

    def has_state(self) -> bool:
        return True

    def has_render(self, env: EnvBase) -> bool:
        return self.config.get("render_mode") == "rgb_array"

    def max_steps(self, env: EnvBase) -> int:
        return env.max_cycles

    @staticmethod
    def env_name() -> str:
        return "mmemq"


def make_experiment(scenario: str, steps: int, seed: int, folder: str) -> Experiment:
    network = load_scenario(scenario)
    config = replace(
        ExperimentConfig.get_from_yaml(),
        gamma=network.discount,
        lr=1e-3,
        max_n_frames=steps,
        on_policy_collected_frames_per_batch=600,
        on_policy_n_envs_per_worker=4,
        on_policy_n_minibatch_iters=10,
        on_policy_minibatch_size=200,
        evaluation=False,
        loggers=[],
        save_folder=folder,
    )
    task = WirelessTask(network.name, {"scenario": scenario, "reward": "team"})
    model = replace(MlpConfig.get_from_yaml(), num_cells=[64, 64])
    return Experiment(task, MappoConfig.get_from_yaml(), model, seed, config)


def main(scenario: str = "tx2-grid5", steps: int = 24_000, seed: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        experiment = make_experiment(scenario, steps, seed, folder)
        experiment.run()

    @torch.no_grad()
    @set_exploration_type(ExplorationType.DETERMINISTIC)
    def policy(obs: Observation) -> np.ndarray:
        seen = {("observation", "observation"): obs.vector, "action_mask": obs.mask}
        batch = TensorDict({"tx": TensorDict(seen, obs.cell.shape)}, [len(obs.cell)])
        return experiment.policy(batch)["tx", "action"].numpy()

    print(evaluate(policy, scenario, track=Track.CTDE, seed=seed).model_dump_json())


if __name__ == "__main__":
    typer.run(main)
