import itertools

import numpy as np

from mmemq_baselines import CentralQ
from mmemq_bench import solve
from mmemq_bench.training import Trainer
from mmemq_envs import load_scenario
from mmemq_envs.network import Network


def test_it_approaches_the_oracle_as_samples_grow():
    scenario = load_scenario("tx2-grid5", step=50, discount=0.7)
    network, oracle = Network(scenario), solve(scenario)
    pairs = np.array(list(itertools.product(range(9), range(9), range(4), range(4))))
    allowed = np.take_along_axis(network.masks(pairs[:, :2].copy()), pairs[:, 2:, None], axis=2)
    cells, actions = map(np.ascontiguousarray, np.hsplit(pairs[allowed.all(axis=(1, 2))], 2))
    obs, optimum = network.observe(cells, network.arss(cells)), oracle.q(cells, actions)
    config = CentralQ.Config(epsilon=1, rate=1, rate_decay=0.2, initial_value=0, untried="initial")
    trainer, errors = Trainer(CentralQ, config, scenario, 1000), []
    for steps in 30_000, 300_000, 3_000_000:
        trainer.train_until(steps)
        errors.append(np.abs(trainer.algorithm.q(obs, actions) - optimum).mean() / optimum.mean())
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    assert errors[2] < 0.01
