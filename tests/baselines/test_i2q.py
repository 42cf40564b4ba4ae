import numpy as np
import pytest

from mmemq_baselines import I2Q, IQL
from tests.baselines.games import Game

EXPLORING = {"cost": "own", "epsilon": 1, "rate": 1, "initial_value": 10}


class Tree(Game):
    """Each of nine joint actions leads to its own child, five times. Nodes have a shared cost."""

    end = sum(9**depth for depth in range(6))
    states, actions, discount, horizon = end + 1, 3, 0.9, 7

    def __init__(self):
        self.costs = np.append(np.random.default_rng(1000).random(self.end), 0)

    def start(self, lanes, rng):
        return np.zeros((lanes, 2), np.int64)

    def step(self, states, actions, rng):
        children = 9 * states + 1 + 3 * actions[:, :1] + actions[:, 1:]
        return np.minimum(children, self.end), self.costs[states]

    def least_cost(self):
        paths = np.zeros(1)
        for depth in range(6):
            first = (9**depth - 1) // 8
            here = self.discount**depth * self.costs[first : first + 9**depth]
            paths = paths.repeat(9 if depth else 1) + here
        return paths.min()

    def cost_of(self, learner):
        steps = self.play(learner.policy, 1, self.horizon)
        return sum(self.discount**t * step.costs[0, 0] for t, step in enumerate(steps))


def test_it_finds_the_joint_optimum_of_a_tree_game_and_iql_does_not():
    tree = Tree()
    ideal = tree.train(I2Q, 10_000, 7 * 50, rate_decay=0, **EXPLORING)
    plain = tree.train(IQL, 10_000, 7 * 50, rate_decay=0.05, **EXPLORING)
    assert tree.cost_of(ideal) == pytest.approx(tree.least_cost())
    assert tree.cost_of(plain) > tree.least_cost() + 0.05


class Gamble(Game):
    """From state 0, action 0 leads to a cost of 1. Action 1 leads to 10, or now and then to 0."""

    agents, states = 1, 5

    def step(self, states, actions, rng):
        gambled = np.where(rng.random(states.shape) < 0.1, 2, 3)
        ahead = np.where(states > 0, 4, np.where(actions == 0, 1, gambled))
        return ahead, np.array([0.0, 1, 0, 10, 0])[states]


def test_it_takes_luck_for_teamwork_and_so_gambles_where_iql_does_not():
    game = Gamble()
    start = game.observe([[0]])
    ideal, plain = (game.train(a, 100, 300, rate_decay=0.05, **EXPLORING) for a in (I2Q, IQL))
    assert ideal.policy(start) == 1
    assert ideal.q(start, np.array([[1]])) == pytest.approx(0, abs=0.01)
    assert plain.policy(start) == 0
