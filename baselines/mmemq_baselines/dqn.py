"""`dqn`: one deep Q-network shared by all agents, trained on the team's cost. It needs Torch."""

import copy
import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn

from mmemq_algorithms import Algorithm, Observation, Problem, Range, Track, Transition
from mmemq_algorithms.choice import explore_each
from mmemq_baselines.replay import Replay
from mmemq_envs import InputError
from mmemq_envs.arrays import Array, Floats, Ints

__all__ = ["DQN"]


@contextmanager
def _one_thread() -> Iterator[None]:
    """Sums split over threads round differently, and a network this small gains nothing by them."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class DQN(Algorithm):
    """The agents' values add up to the team's, and the sum is fitted by least squares.

    Σ_i Q(o_i, i, a_i) is moved towards Σc + γ·Σ_i min Q⁻(o_i′, i, ·), on batches from one replay
    buffer. Q⁻ is a copy of Q that is refreshed now and then.
    """

    track = Track.CTDE

    class Config(Algorithm.Config):
        ranges: ClassVar = {
            "learning_rate": Range(0.0005, 0.01, log=True),
            "epsilon": Range(0.03, 0.5, log=True),
            "target_every": [10, 25, 50],
            "buffer": [100_000, 300_000, 1_000_000],
        }

        device: str = "cpu"
        """Any Torch device, such as `cuda:0`."""
        width: int = Field(default=64, ge=1)
        depth: int = Field(default=2, ge=1)
        """The number of hidden layers, each of `width` ReLUs."""
        learning_rate: float = Field(default=0.003, gt=0)
        """Adam's at the start. It falls in a line, to zero at the end of the budget."""
        epsilon: float = Field(default=0.1, ge=0, le=1)
        exploration_share: float = Field(default=0.1, gt=0, le=1)
        """The share of the budget over which ε falls from 1 to `epsilon`."""
        buffer: int = Field(default=300_000, ge=1)
        """How many of the latest joint steps are replayed."""
        batch: int = Field(default=256, ge=1)
        """Joint steps in an update."""
        update_every: int = Field(default=200, ge=1)
        """Joint steps taken between updates."""
        target_every: int = Field(default=25, ge=1)
        """Updates between refreshes of Q⁻."""

    config: Config

    def __init__(self, problem: Problem, config: Config, rng: np.random.Generator) -> None:
        super().__init__(problem, config, rng)
        self._device = _usable_device(config.device)
        self._network = _Network(problem, config.width, config.depth, rng).to(self._device)
        self._target = copy.deepcopy(self._network).requires_grad_(False)
        fused = self._device.type in ("cpu", "cuda")
        self._optimiser = torch.optim.Adam(self._network.parameters(), fused=fused)
        self._replay = Replay(min(config.buffer, problem.steps))
        self._steps = self._updates = 0

    def act(self, obs: Observation) -> Ints:
        falling = 1 - self._steps / (self.config.exploration_share * self.problem.steps)
        epsilon = self.config.epsilon + (1 - self.config.epsilon) * max(falling, 0)
        return explore_each(self.policy(obs), obs.mask, epsilon, self.rng)

    def learn(self, step: Transition) -> None:
        costs, ahead = step.costs.sum(axis=1, dtype=np.float32), step.next_obs
        self._replay.add(step.obs.vector, step.actions, costs, ahead.vector, ahead.mask)
        self._steps += len(costs)
        while self._updates < self._steps // self.config.update_every:
            self._update()

    def policy(self, obs: Observation) -> Ints:
        actions: Ints = np.where(obs.mask, self._values(obs), np.inf).argmin(axis=2)
        return actions

    def q(self, obs: Observation, actions: Ints) -> Floats:
        chosen = np.take_along_axis(self._values(obs), actions[:, :, None], axis=2)
        team: Floats = chosen.sum(axis=(1, 2), dtype=np.float64)
        return team

    def _values(self, obs: Observation) -> Array:
        with _one_thread(), torch.inference_mode():
            return self._network.forward(self._tensor(obs.vector)).cpu().numpy()

    @_one_thread()
    def _update(self) -> None:
        batch = self._replay.sample(self.config.batch, self.rng)
        vectors, actions, costs, next_vectors, next_mask = map(self._tensor, batch)
        ahead = self._target(next_vectors).where(next_mask, math.inf).amin(dim=2).sum(dim=1)
        with torch.enable_grad():
            team = self._network(vectors).gather(2, actions[:, :, None]).sum(dim=(1, 2))
            loss = nn.functional.mse_loss(team, costs + self.problem.discount * ahead)
        self._network.zero_grad()
        torch.autograd.backward(loss)
        left = max(1 - self._updates * self.config.update_every / self.problem.steps, 0)
        self._optimiser.param_groups[0]["lr"] = self.config.learning_rate * left
        self._optimiser.step()
        self._updates += 1
        if self._updates % self.config.target_every == 0:
            self._target.load_state_dict(self._network.state_dict())

    def _tensor(self, array: Array) -> Tensor:
        return torch.from_numpy(np.ascontiguousarray(array)).to(self._device)


class _Network(nn.Module):
    """Vectors (batch, agents, features) to action values (batch, agents, actions)."""

    identities: Tensor

    def __init__(self, problem: Problem, width: int, depth: int, rng: np.random.Generator) -> None:
        super().__init__()
        self.register_buffer("identities", torch.eye(problem.agents, dtype=torch.float32))
        sizes = [problem.features + problem.agents, *[width] * depth, problem.actions]
        self.layers = nn.ModuleList(_linear(*pair, rng) for pair in itertools.pairwise(sizes))

    def forward(self, vectors: Tensor) -> Tensor:
        centred = 4 * vectors - 2  # from [0, 1] to about unit variance
        inputs = torch.cat((centred, self.identities.expand(len(vectors), -1, -1)), dim=2)
        *hidden, last = self.layers
        signal = inputs.flatten(0, 1)
        for layer in hidden:
            signal = layer(signal).relu_()
        values: Tensor = last(signal).unflatten(0, vectors.shape[:2])
        return values


def _linear(inputs: int, outputs: int, rng: np.random.Generator) -> nn.Linear:
    """A layer with Torch's usual initial weights, drawn from `rng` and not the global stream."""
    layer, bound = nn.Linear(inputs, outputs, device="meta"), inputs**-0.5
    layer.weight, layer.bias = (
        nn.Parameter(torch.from_numpy(rng.uniform(-bound, bound, shape)).float())
        for shape in ((outputs, inputs), (outputs,))
    )
    return layer


def _usable_device(name: str) -> torch.device:
    try:
        torch.zeros(1, device=name).cpu()
    except (AssertionError, ImportError, RuntimeError) as error:  # it depends on the backend
        cause = str(error).splitlines()[0]
        raise InputError(f"Torch cannot use device {name!r} ({cause}). Try device=cpu.") from None
    return torch.device(name)
