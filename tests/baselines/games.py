"""Small problems with known answers, and a loop that trains any `Algorithm` on them."""

import itertools

import numpy as np

from mmemq_algorithms import Observation, Problem, Transition


class Game:
    """States, actions and costs are (lanes, agents). A subclass supplies `step`."""

    agents, states, actions, discount, horizon = 2, 1, 2, 0.5, 10
    features = 1

    def start(self, lanes, rng):
        return rng.integers(self.states, size=(lanes, self.agents))

    def step(self, states, actions, rng):
        """The next states, and the costs."""
        raise NotImplementedError

    def mask(self, states):
        return np.ones((*states.shape, self.actions), bool)

    def observe(self, states, first=False, coordinated=True):
        states = np.array(states, np.int64)
        vector = (states[:, :, None] == np.arange(self.features)).astype(np.float32)
        level, arss = np.zeros_like(states), np.zeros(states.shape)
        flag = np.full(len(states), coordinated)
        return Observation(states, level, arss, states, self.mask(states), vector, flag, first)

    def learner(self, algorithm, steps=10**6, seed=1000, **settings):
        shape = self.agents, self.states, self.actions, self.discount, self.horizon
        problem = Problem(*shape, steps, features=self.features)
        return algorithm(problem, algorithm.Config(**settings), np.random.default_rng(seed))

    def play(self, choose, lanes, ticks):
        rng = np.random.default_rng(2000)
        for tick in range(ticks):
            if tick % self.horizon == 0:
                obs = self.observe(self.start(lanes, rng), first=True)
            actions = choose(obs)
            states, costs = self.step(obs.state, actions, rng)
            step = Transition(obs, actions, costs, self.observe(states))
            yield step
            obs = step.next_obs

    def train(self, algorithm, lanes, ticks, **settings):
        learner = self.learner(algorithm, lanes * ticks, **settings)
        for step in self.play(learner.act, lanes, ticks):
            learner.learn(step)
        return learner

    def transition(self, states, actions, costs, next_states, coordinated=True):
        obs, ahead = (self.observe(s, coordinated=coordinated) for s in (states, next_states))
        return Transition(obs, np.array(actions, np.int64), np.array(costs, float), ahead)


class Sized(Game):
    """A game of any size, whose transitions a test writes out."""

    def __init__(self, **sizes):
        vars(self).update(sizes)


class RandomMDP(Game):
    """All agents see one state. The first `deciders` have two actions, and the rest have one."""

    discount = 0.7

    def __init__(self, agents, deciders, states):
        self.agents, self.states = agents, states
        rng = np.random.default_rng(1000)
        self._deciders = deciders
        self.moves = rng.dirichlet(np.ones(states), (states, 2**deciders))
        self.costs = rng.random((states, 2**deciders, agents)) * rng.uniform(0, 2, agents)

    def start(self, lanes, rng):
        return rng.integers(self.states, size=(lanes, 1)).repeat(self.agents, axis=1)

    def mask(self, states):
        mask = super().mask(states)
        mask[:, self._deciders :, 1] = False
        return mask

    def step(self, states, actions, rng):
        pair = states[:, 0], np.ravel_multi_index(actions.T[: self._deciders], [2] * self._deciders)
        ahead = (self.moves[pair].cumsum(axis=1) < rng.random((len(states), 1))).sum(axis=1)
        return ahead[:, None].repeat(self.agents, axis=1), self.costs[pair]

    def optimum(self):
        """Every state and joint action, as an observation and actions, and the team's Q*."""
        pairs = np.array(list(itertools.product(range(self.states), *[(0, 1)] * self._deciders)))
        actions = np.zeros((len(pairs), self.agents), np.int64)
        actions[:, : self._deciders] = pairs[:, 1:]
        q = value_iteration(self.moves, self.costs.sum(axis=2), self.discount)
        return self.observe(pairs[:, :1].repeat(self.agents, axis=1)), actions, q.ravel()


def value_iteration(moves, costs, discount):
    """Q* for `moves` (states, actions, states) and `costs` (states, actions)."""
    q = np.zeros_like(costs)
    for _ in range(200):
        q = costs + discount * moves @ q.min(axis=1)
    return q
