"""What the benchmarks time. Each builder sets up, and returns a function that does the work.

Simulators take uniform allowed actions. Drawing those and resetting are part of the work.
"""

import random
from collections.abc import Callable
from typing import Any, TypeAlias

import gymnasium
import numpy as np
from pettingzoo import ParallelEnv

from mmemq_algorithms import Algorithm
from mmemq_algorithms.choice import random_actions
from mmemq_bench.protocol import TUNING_SEEDS_FROM as SEED
from mmemq_bench.training import Trainer
from mmemq_envs import Scenario, wireless_v0
from mmemq_envs.batch import EPISODE_STEPS

__all__ = ["Workload", "batched", "mobile_small", "parallel", "simple_spread", "training"]

Workload: TypeAlias = Callable[[], int]
"""It returns the number of joint steps that it took."""


def parallel(scenario: Scenario, episodes: int) -> Workload:
    def choose(observation: Any) -> Any:
        return random.choice(observation["action_mask"].nonzero()[0])

    return _pettingzoo(wireless_v0.parallel_env(scenario), choose, episodes)


def simple_spread(episodes: int) -> Workload:
    from mpe2 import simple_spread_v4

    env = simple_spread_v4.parallel_env(N=3)
    actions = range(env.action_space("agent_0").n)
    return _pettingzoo(env, lambda _: random.choice(actions), episodes)


def mobile_small(episodes: int) -> Workload:
    env = gymnasium.make("mobile_env:mobile-small-ma-v0").unwrapped
    actions = {user: range(space.n) for user, space in env.action_space.items()}
    env.reset(seed=SEED)

    def work() -> int:
        steps = 0
        for _ in range(episodes):
            env.reset()
            terminated = truncated = False
            while not (terminated or truncated):
                chosen = {user: random.choice(own) for user, own in actions.items()}
                _, _, terminated, truncated, _ = env.step(chosen)
                steps += 1
        return steps

    return work


def batched(scenario: Scenario, lanes: int, episodes: int) -> Workload:
    env, rng = wireless_v0.batch_env(scenario, lanes), np.random.default_rng(SEED + 1)
    env.reset(SEED)

    def work() -> int:
        for _ in range(episodes):
            obs = env.reset()
            for _ in range(EPISODE_STEPS):
                obs, _ = env.step(random_actions(obs.mask, rng))
        return episodes * EPISODE_STEPS * lanes

    return work


def training(algorithm: type[Algorithm], scenario: Scenario, steps: int, parts: int) -> Workload:
    """One run with a budget of `steps`. Each call trains the next of its `parts`."""
    trainer = Trainer(algorithm, algorithm.Config(), scenario, SEED, steps)

    def work() -> int:
        before = trainer.steps_done
        trainer.train_until(before + steps // parts)
        return trainer.steps_done - before

    return work


def _pettingzoo(env: ParallelEnv, choose: Callable[[Any], Any], episodes: int) -> Workload:
    env.reset(seed=SEED)

    def work() -> int:
        steps = 0
        for _ in range(episodes):
            observations, _ = env.reset()
            while env.agents:
                actions = {agent: choose(seen) for agent, seen in observations.items()}
                observations = env.step(actions)[0]
                steps += 1
        return steps

    return work
