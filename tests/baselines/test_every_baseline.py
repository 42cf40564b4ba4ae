"""What all the baselines promise."""

import tracemalloc
from dataclasses import fields, replace

import numpy as np
import pytest

import mmemq_baselines
from mmemq_algorithms import Problem, Range, Transition
from mmemq_algorithms.choice import random_actions
from mmemq_bench import evaluate
from mmemq_bench.training import Trainer
from mmemq_envs import BatchEnv, load_scenario
from mmemq_envs.official import SUITES
from tests.baselines.games import Game

LOCAL = ["IQL", "HQ", "I2Q"]
TABULAR = [*LOCAL, "TQ", "CentralQ", "QD", "REDQ"]
LEARNERS = [*TABULAR, "DQN"]
SCENARIO = load_scenario("tx3-grid5")


def named(name):
    module = pytest.importorskip("mmemq_baselines.dqn") if name == "DQN" else mmemq_baselines
    return getattr(module, name)


def trained(name, scenario, steps, seed=1000, **settings):
    trainer = Trainer(named(name), named(name).Config(**settings), scenario, seed)
    trainer.train_until(steps)
    return trainer.algorithm


class Treadmill(Game):
    """Action 1 costs each agent 1, for ever. Action 0 would be free, but the mask forbids it."""

    horizon = 2

    def mask(self, states):
        return super().mask(states) & [False, True]

    def step(self, states, actions, rng):
        return states, actions.astype(float)


@pytest.mark.parametrize(
    ("name", "settings"),
    [(name, {"preset": "paper"}) for name in TABULAR]
    + [(name, {"cost": "team", "rate_decay": 0, "initial_value": 0}) for name in [*LOCAL, "TQ"]]
    + [("DQN", {"update_every": 10, "target_every": 10, "learning_rate": 0.01})],
)
def test_q_is_the_teams_cost_beyond_the_episodes_end_and_within_the_mask(name, settings):
    game = Treadmill()
    learner = game.train(named(name), 10, 300, **settings)
    value = learner.q(game.observe([[0, 0]]), np.array([[1, 1]]))
    assert value == pytest.approx(2 / (1 - game.discount), rel=0.01)


@pytest.mark.parametrize("name", [*LEARNERS, "RandomActions"])
def test_no_action_is_outside_the_mask(name):
    learner, obs = trained(name, SCENARIO, 5000), BatchEnv(SCENARIO, 2000).reset(1001)
    assert not obs.mask.all()
    for choose in learner.act, learner.policy:
        assert np.take_along_axis(obs.mask, choose(obs)[:, :, None], axis=2).all()


@pytest.mark.parametrize("name", LEARNERS)
def test_the_seed_decides_the_result(name):
    obs = BatchEnv(SCENARIO, 2000).reset(1001)
    learners = [trained(name, SCENARIO, 4000, seed) for seed in (1000, 1000, 1001)]
    first, again, other = (learner.q(obs, learner.policy(obs)) for learner in learners)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("scenario", SUITES["large"])
@pytest.mark.parametrize("name", LEARNERS)
def test_it_starts_on_the_large_scenarios_in_little_memory(name, scenario):
    algorithm, loaded = named(name), load_scenario(scenario)
    trained(name, SCENARIO, 600)  # so that compiling is not traced
    obs = BatchEnv(loaded, 100).reset(1001)
    tracemalloc.start()
    try:
        learner = Trainer(algorithm, algorithm.Config(), loaded, 1000).algorithm
        step = random_step(loaded, obs, np.random.default_rng(1000), learner.act)
        before = learner.q(obs, step.actions)
        for _ in range(10):
            learner.learn(step)
        assert tracemalloc.get_traced_memory()[1] < 400e6
    finally:
        tracemalloc.stop()
    assert not np.array_equal(learner.q(obs, step.actions), before)


def random_step(scenario, obs, rng, choose=None):
    """One step from the cells of `obs`, by `choose` or at random."""
    env = BatchEnv(scenario, len(obs.cell))
    env.reset(int(rng.integers(2**32)), cells=obs.cell)
    actions = choose(obs) if choose else random_actions(obs.mask, rng)
    next_obs, costs = env.step(actions)
    return Transition(obs, actions, costs, next_obs)


def scrambled(step, rng):
    """Agent 0's column as it was, and everything else from other lanes."""

    def shuffle(array):
        mixed = rng.permutation(array)
        if array.ndim > 1:
            mixed[:, 0] = array[:, 0]
        return mixed

    def shuffled(obs):
        names = [field.name for field in fields(obs) if field.name != "first"]
        return replace(obs, **{name: shuffle(getattr(obs, name)) for name in names})

    actions, costs = shuffle(step.actions), shuffle(step.costs)
    return Transition(shuffled(step.obs), actions, costs, shuffled(step.next_obs))


@pytest.mark.parametrize("cost", ["own", "team"])
@pytest.mark.parametrize("name", LOCAL)
def test_a_local_agent_learns_the_same_whatever_the_others_saw(name, cost):
    algorithm, problem = named(name), Problem.of(SCENARIO, 3000)
    plain, mixed = (
        algorithm(problem, algorithm.Config(cost=cost), np.random.default_rng(1000)) for _ in "ab"
    )
    rng, obs = np.random.default_rng(1001), BatchEnv(SCENARIO, 100).reset(1001)
    for _ in range(30):
        step = random_step(SCENARIO, obs, rng)
        other = scrambled(step, rng)
        if cost == "team":  # the total may be used, but not who paid it
            other.costs = step.costs[:, ::-1].copy()
        plain.learn(step)
        mixed.learn(other)
        obs = step.next_obs
    np.testing.assert_allclose(plain.values[0], mixed.values[0], rtol=1e-12)
    assert not np.allclose(plain.values[1], mixed.values[1])


@pytest.fixture(scope="module")
def random_regret():
    policy = trained("RandomActions", load_scenario("tx2-grid5"), 100).policy
    return evaluate(policy, "tx2-grid5", seed=1000).regret


@pytest.mark.parametrize("name", LEARNERS)
def test_it_keeps_to_its_track_and_beats_random(name, random_regret):
    tabular = {"epsilon": 0.3, "rate_decay": 1, "initial_value": 2}
    settings = {"epsilon": 0.3, "learning_rate": 0.005} if name == "DQN" else tabular
    settings |= {"cost": "own"} if name == "I2Q" else {}
    learner = trained(name, load_scenario("tx2-grid5"), 100_000, **settings)
    score = evaluate(learner.policy, "tx2-grid5", track=learner.track, seed=1000)
    assert score.regret < 0.8 * random_regret


@pytest.mark.parametrize("name", LEARNERS)
def test_every_end_of_a_tuning_range_is_a_valid_setting(name):
    config = named(name).Config
    assert config.ranges
    for key, options in config.ranges.items():
        for value in (options.low, options.high) if isinstance(options, Range) else options:
            assert getattr(config(**{key: value}), key) == value
