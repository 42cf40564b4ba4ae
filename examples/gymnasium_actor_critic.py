"""A central actor-critic in plain PyTorch, on the native Gymnasium vector environment."""

import gymnasium
import numpy as np
import torch
import typer
from torch import Tensor, nn
from torch.distributions import Categorical

from mmemq_algorithms import Observation, Track
from mmemq_bench import evaluate
from mmemq_envs import load_scenario

LANES = 250
ENTROPY_BONUS = 0.003


def perceptron(inputs: int, outputs: int) -> nn.Module:
    layers = nn.Linear(inputs, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, outputs)
    return nn.Sequential(*layers)


def main(scenario: str = "tx2-grid5", steps: int = 3_000_000, seed: int = 1000) -> None:
    torch.manual_seed(seed)
    network = load_scenario(scenario)
    envs = gymnasium.make_vec("mmemq/WirelessCentral-v0", LANES, scenario=scenario)
    features = envs.single_observation_space.shape[0]
    actor = perceptron(features, network.transmitters * network.actions)
    critic = perceptron(features, 1)
    optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], 1e-3)

    def logits(observations: np.ndarray, masks: np.ndarray) -> Tensor:
        scores = actor(torch.from_numpy(observations)).reshape(masks.shape)
        return scores.masked_fill(torch.from_numpy(masks == 0), -torch.inf)

    def value(observations: np.ndarray) -> Tensor:
        return critic(torch.from_numpy(observations))[:, 0]

    observations, infos = envs.reset(seed=seed)
    ended = np.zeros(LANES, bool)
    for _ in range(steps // LANES):
        choice = Categorical(logits=logits(observations, infos["action_mask"]))
        actions = choice.sample()
        successors, rewards, _, truncations, infos = envs.step(actions.numpy())
        # A time limit is not the end of the task, so the target bootstraps through it.
        targets = torch.from_numpy(rewards) + network.discount * value(successors).detach()
        errors = targets - value(observations)
        gains = errors.detach()[:, None] * choice.log_prob(actions)
        losses = errors**2 - (gains + ENTROPY_BONUS * choice.entropy()).sum(dim=1)
        if not ended.all():  # the step after an episode's last only resets, and teaches nothing
            optimiser.zero_grad()
            losses[~ended].mean().backward()
            optimiser.step()
        observations, ended = successors, truncations

    @torch.no_grad()
    def policy(obs: Observation) -> np.ndarray:
        return logits(obs.vector.reshape(len(obs.vector), -1), obs.mask).argmax(dim=2).numpy()

    print(evaluate(policy, scenario, track=Track.CENTRAL, seed=seed).model_dump_json())


if __name__ == "__main__":
    typer.run(main)
