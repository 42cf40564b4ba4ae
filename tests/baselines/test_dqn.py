import itertools
import subprocess
import sys

import numpy as np
import pytest

from mmemq_bench.training import Trainer
from mmemq_envs import BatchEnv, InputError, load_scenario
from tests.baselines.games import Game, value_iteration

torch = pytest.importorskip("torch")
DQN = pytest.importorskip("mmemq_baselines.dqn").DQN


class Decoupled(Game):
    """Each agent stays or steps round its own ring of three states, at its own costs."""

    states, features, discount = 3, 3, 0.7
    costs = np.array([[[1, 0.8], [0.6, 0.9], [0.1, 0.5]], [[0.2, 0.7], [1, 0.4], [0.9, 0.3]]])

    def step(self, states, actions, rng):
        return (states + actions) % 3, self.costs[[0, 1], states, actions]


def test_it_matches_value_iteration_on_a_decoupled_mdp():
    game = Decoupled()
    settings = {"epsilon": 1, "learning_rate": 0.01, "update_every": 50, "target_every": 20}
    learner = game.train(DQN, 50, 800, **settings)
    moves = np.eye(3)[np.add.outer(range(3), range(2)) % 3]
    optimum = np.array([value_iteration(moves, costs, game.discount) for costs in game.costs])
    pairs = np.array(list(itertools.product(range(3), range(3), range(2), range(2))))
    states, actions = pairs[:, :2], pairs[:, 2:]
    obs = game.observe(states)
    expected = optimum[[0, 1], states, actions].sum(axis=1)
    assert learner.q(obs, actions) == pytest.approx(expected, abs=0.02)
    assert np.array_equal(learner.policy(obs), optimum.argmin(axis=2)[[0, 1], states])


def test_it_neither_depends_on_nor_changes_torchs_threads_and_seed():
    scenario, original = load_scenario("tx3-grid5"), torch.get_num_threads()
    obs, values = BatchEnv(scenario, 4096).reset(1000), []
    try:
        for threads in 1, 3:
            torch.set_num_threads(threads)
            state = torch.manual_seed(threads).get_state()
            trainer = Trainer(DQN, DQN.Config(batch=4096, update_every=300), scenario, 1000)
            trainer.train_until(1500)
            values.append(trainer.algorithm.q(obs, trainer.algorithm.policy(obs)))
            assert torch.get_num_threads() == threads
            assert torch.equal(torch.get_rng_state(), state)
    finally:
        torch.set_num_threads(original)
    assert np.array_equal(*values)


@pytest.mark.parametrize("device", ["abacus", "cuda:99", "meta"])
def test_a_device_that_cannot_be_used_gets_a_clear_error(device):
    with pytest.raises(InputError, match="device=cpu"):
        Decoupled().learner(DQN, device=device)


def test_importing_the_baselines_does_not_load_torch():
    code = "import sys, mmemq_baselines; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
