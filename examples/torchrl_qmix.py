"""QMIX from TorchRL's parts, on its PettingZoo wrapper with action masks and the global state."""

import numpy as np
import torch
import typer
from tensordict import TensorDict
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl.collectors import Collector
from torchrl.data import LazyTensorStorage, ReplayBuffer
from torchrl.envs import PettingZooWrapper
from torchrl.modules import EGreedyModule, MultiAgentMLP, QMixer, QValueModule
from torchrl.objectives import QMixerLoss, SoftUpdate, ValueEstimators

from mmemq_algorithms import Observation, Track
from mmemq_bench import evaluate
from mmemq_envs import Scenario, load_scenario, wireless_v0

# TorchRL stacks the agents tx_0, tx_1, … into the group "tx".
FEATURES = ("tx", "observation", "observation")
MASK = ("tx", "action_mask")
ACTION = ("tx", "action")
VALUES = ("tx", "action_value")
CHOSEN = ("tx", "chosen_action_value")

STEPS_PER_BATCH, UPDATES_PER_BATCH = 300, 40


def make_env(scenario: str, seed: int) -> PettingZooWrapper:
    env = wireless_v0.parallel_env(scenario, reward="team")
    return PettingZooWrapper(env, use_mask=True, return_state=True, seed=seed)


def make_actor(network: Scenario) -> TensorDictSequential:
    """Each transmitter's best allowed action, from its own features."""
    values = MultiAgentMLP(
        4, network.actions, network.transmitters, centralized=False, share_params=True, depth=2,
        num_cells=64, activation_class=torch.nn.ReLU,
    )  # fmt: skip
    return TensorDictSequential(
        TensorDictModule(values, [FEATURES], [VALUES]),
        QValueModule("categorical", VALUES, MASK, out_keys=[ACTION, VALUES, CHOSEN]),
    )


def make_loss(network: Scenario, actor: TensorDictSequential) -> QMixerLoss:
    mixer = QMixer((2 * network.transmitters,), 32, network.transmitters, "cpu")
    mixing = TensorDictModule(mixer, [CHOSEN, "state"], ["chosen_action_value"])
    loss = QMixerLoss(actor, mixing, action_space="categorical", delay_value=True)
    loss.set_keys(action_value=VALUES, local_value=CHOSEN, action=ACTION)
    loss.make_value_estimator(ValueEstimators.TD0, gamma=network.discount)
    return loss


def main(scenario: str = "tx2-grid5", steps: int = 18_000, seed: int = 1000) -> None:
    torch.manual_seed(seed)
    network, env = load_scenario(scenario), make_env(scenario, seed)
    actor = make_actor(network)
    loss = make_loss(network, actor)
    optimiser, targets = torch.optim.Adam(loss.parameters(), 1e-3), SoftUpdate(loss, tau=0.02)
    explore = EGreedyModule(
        env.full_action_spec, annealing_num_steps=steps, action_key=ACTION, action_mask_key=MASK
    )
    replay = ReplayBuffer(storage=LazyTensorStorage(steps), batch_size=256)
    behaviour = TensorDictSequential(actor, explore)

    for batch in Collector(env, behaviour, frames_per_batch=STEPS_PER_BATCH, total_frames=steps):
        batch["next", "reward"] = batch["next", "tx", "reward"][:, 0]  # each agent has the team's
        replay.extend(batch)
        for _ in range(UPDATES_PER_BATCH):
            optimiser.zero_grad()
            loss(replay.sample())["loss"].backward()
            optimiser.step()
            targets.step()
        explore.step(STEPS_PER_BATCH)

    @torch.no_grad()
    def policy(obs: Observation) -> np.ndarray:
        return actor(TensorDict({FEATURES: obs.vector, MASK: obs.mask}))[ACTION].numpy()

    print(evaluate(policy, scenario, track=Track.CTDE, seed=seed).model_dump_json())


if __name__ == "__main__":
    typer.run(main)
