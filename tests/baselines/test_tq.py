import numpy as np
import pytest

from mmemq_baselines import IQL, TQ
from tests.baselines.games import Game, Sized

DOOR = 3
SETTINGS = {"cost": "own", "epsilon": 0.05, "rate": 1, "rate_decay": 0.02, "initial_value": 0}


class Doorway(Game):
    """Two robots wait (0, at a cost of 1) or walk (1) to one door, and then start anywhere again.

    Going through it together costs each of them 10.
    """

    states, discount, horizon = DOOR + 1, 0.8, 20

    def step(self, states, actions, rng):
        through = (states == DOOR) & (actions == 1)
        costs = 1.0 - actions + 10 * through.all(axis=1, keepdims=True)
        return np.where(through, self.start(len(states), rng), states + actions), costs

    def cost_of(self, learner):
        return np.mean([step.costs for step in self.play(learner.policy, 500, self.horizon)])


@pytest.mark.parametrize("untried", ["initial", "local"])
def test_robots_coordinate_only_at_the_door_and_beat_iql(untried):
    game = Doorway()
    learner = game.train(TQ, 200, 1000, penalty=0.1, untried=untried, **SETTINGS)
    asks = learner.asks(game.observe([[place, place] for place in range(DOOR + 1)]))
    assert asks[DOOR].any()
    assert not asks[:DOOR].any()
    assert game.cost_of(learner) < game.cost_of(game.train(IQL, 200, 1000, **SETTINGS)) / 2


def asking(askers):
    """Three agents, of which the first `askers` have found every ordinary action dear."""
    game, zeros = Sized(agents=3, states=2, actions=1, discount=0.0), [[0, 0, 0]]
    learner = game.learner(TQ, **{**SETTINGS, "epsilon": 0}, penalty=0.5)
    for _ in range(3):
        step = game.transition(zeros, zeros, [[1] * 3], zeros, coordinated=False)
        learner.act(step.obs)
        step.costs[:] = np.where(learner.asks(step.obs), 0.25, 2.0 * (np.arange(3) < askers) - 1e-3)
        learner.learn(step)
    assert learner.asks(step.obs).sum() == askers
    return game, learner


@pytest.mark.parametrize(("askers", "numbers"), [(0, 0), (1, 1 + 2), (2, 2 + 3), (3, 3 + 3)])
def test_messages_are_the_requests_and_one_broadcast_of_each_cell_asked_for(askers, numbers):
    game, learner = asking(askers)
    learner.act(game.observe([[0, 0, 0]] * 5, coordinated=False))
    assert learner.messages == 0
    learner.act(game.observe([[0, 0, 0]] * 5, coordinated=True))
    assert learner.messages == 5 * numbers


def test_layer_two_values_a_joint_state_and_is_used_only_when_coordinated():
    game, learner = asking(1)
    here, zeros = [[0, 0, 0]], np.zeros((1, 3), np.int64)
    step = game.transition(here, zeros, [[0.125, 0, 0]], here)
    learner.act(step.obs)
    learner.learn(step)
    assert learner.q(step.obs, zeros) == pytest.approx(0.125, abs=0.01)
    assert learner.q(game.observe(here, coordinated=False), zeros) == pytest.approx(2, abs=0.01)
