import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmemq_baselines import HQ
from tests.baselines.games import Game, Sized

CLIMBING = [[11, -30, 0], [-30, 7, 6], [0, 0, 5]]
PENALTY = [[10, 0, -100], [0, 2, 0], [-100, 0, 10]]
RUNS = 300


class MatrixGame(Game):
    """Each lane has a state to itself, which makes it an independent run."""

    states, actions, discount = RUNS, 3, 0.0

    def __init__(self, rewards):
        self.rewards = np.array(rewards, float)

    def start(self, lanes, rng):
        return np.arange(lanes)[:, None].repeat(2, axis=1)

    def step(self, states, actions, rng):
        return states, -self.rewards[actions[:, :1], actions[:, 1:]].repeat(2, axis=1)


class BoltzmannHQ(HQ):
    """The source's exploration: a temperature of 5000·0.99ᵗ."""

    def act(self, obs):
        temperature = 5000 * 0.99 ** (self.schedule.steps / RUNS)
        values = self.values[[0, 1], obs.state]
        return (values - temperature * self.rng.gumbel(size=values.shape)).argmin(axis=2)


def share_optimal(rewards, ratio):
    game = MatrixGame(rewards)
    settings = {"cost": "own", "rate": 0.1, "rate_decay": 0, "initial_value": 0}
    learner = game.train(BoltzmannHQ, RUNS, 3000, bad_news_ratio=ratio, **settings)
    actions = learner.policy(game.observe(game.start(RUNS, None)))
    return np.mean(game.rewards[actions[:, 0], actions[:, 1]] == game.rewards.max())


@pytest.mark.parametrize(("rewards", "without"), [(CLIMBING, 0.25), (PENALTY, 0.75)])
def test_hysteresis_finds_the_optimum_that_equal_rates_miss(rewards, without):
    assert share_optimal(rewards, ratio=0.1) > 0.96
    assert share_optimal(rewards, ratio=1) < without


@given(st.floats(-10, 10), st.floats(0, 1))
def test_good_news_moves_a_value_by_alpha_and_bad_news_by_beta(cost, ratio):
    game = Sized(agents=1, discount=0.0)
    learner = game.learner(HQ, cost="own", rate=0.5, initial_value=0, bad_news_ratio=ratio)
    step = game.transition([[0]], [[0]], [[cost]], [[0]])
    learner.learn(step)
    expected = 0.5 * cost if cost < 0 else 0.5 * ratio * cost
    assert learner.q(step.obs, step.actions) == pytest.approx(expected, abs=1e-5)
