"""The SB3 example's environment, beside the plain SuperSuit recipe whose faults it mends."""

import numpy as np
import pytest
import supersuit
import torch
from stable_baselines3 import PPO

from examples.sb3_ppo import COPIES, make_env
from mmemq_envs import wireless_v0

SCENARIO = "tx2-grid51"  # so many cells that independent starts do not coincide
STAY = np.zeros(2 * COPIES, np.int64)


def plain_env():
    env = supersuit.pettingzoo_env_to_vec_env_v1(wireless_v0.parallel_env(SCENARIO, reward="team"))
    return supersuit.concat_vec_envs_v1(env, COPIES, base_class="stable_baselines3")


def starts(env):
    """The distinct joint states in which the copies start."""
    return {tuple(copy) for copy in env.reset()["observation"][:, :2].reshape(COPIES, -1)}


def episode_infos(env, steps=30):
    env.reset()
    return [env.step(STAY)[3] for _ in range(steps)]


def ppo(env, seed=None):
    return PPO("MultiInputPolicy", env, n_steps=30, batch_size=240, n_epochs=1, seed=seed)


def test_copies_have_random_streams_of_their_own():
    assert len(starts(plain_env())) == 1
    assert len(starts(make_env(SCENARIO))) == COPIES


def test_neighbouring_seeds_and_later_resets_share_no_start():
    env = make_env(SCENARIO)
    env.seed(1000)
    seen = starts(env) | starts(env)
    env.seed(1001)
    assert len(seen | starts(env)) == 3 * COPIES


def test_ppos_seed_repeats_a_training_run():
    with pytest.raises(AttributeError, match="seed"):
        ppo(plain_env(), seed=1000)

    def weights(seed):
        return ppo(make_env(SCENARIO), seed).learn(1).policy.parameters_to_vector()

    assert (weights(1000) == weights(1000)).all()
    assert (weights(1000) != weights(1001)).any()


def test_what_supersuit_writes_into_an_info_stays_in_that_step():
    infos = episode_infos(make_env(SCENARIO), steps=32)
    marked = [t for t, step in enumerate(infos) if any("terminal_observation" in i for i in step)]
    assert marked == [29]


def test_an_episodes_last_infos_describe_that_episode():
    def stayed_put(env):
        first, *_, last = episode_infos(env)
        return [info["cell"] for info in first] == [info["cell"] for info in last]

    assert not stayed_put(plain_env())
    assert stayed_put(make_env(SCENARIO))


def test_ppo_bootstraps_through_the_time_limit():
    def last_rewards(env):
        model = ppo(env)
        model.policy.predict_values = lambda obs: torch.full((len(obs["observation"]), 1), 1e6)
        return model.learn(1).rollout_buffer.rewards[29]

    assert (last_rewards(plain_env()) < 0).all()
    np.testing.assert_allclose(last_rewards(make_env(SCENARIO)), 0.99e6, rtol=1e-4)
