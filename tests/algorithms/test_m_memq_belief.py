import dataclasses
import functools
import itertools

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import norm

from mmemq_algorithms import MMEMQ, Problem
from mmemq_algorithms.choice import random_actions
from mmemq_algorithms.m_memq.belief import Estimator
from mmemq_envs import BatchEnv, load_scenario
from tests.envs import reference


def follow(scenario, lanes, steps=12, **settings):
    """Random play. Yields the estimator, the observation, and each agent's chance of a move."""
    rng, env = np.random.default_rng(0), BatchEnv(scenario, lanes)
    estimator = Estimator(Problem.of(scenario, 100), MMEMQ.Config(**settings), rng)
    obs = env.reset(0)
    estimator.restart(obs)
    yield estimator, obs, np.zeros(obs.cell.shape)
    for _ in range(steps):
        broadcast, actions = obs.coordinated, random_actions(obs.mask, rng)
        obs, moved = env.step(actions)[0], actions >= len(scenario.stations)
        estimator.advance(broadcast, moved, obs)
        yield estimator, obs, np.where(broadcast[:, None], moved, 0.5)


class BruteForce:
    """One observer's exact filter, over every joint state."""

    def __init__(self, scenario, observer, start):
        self.scenario, self.observer = scenario, observer
        self.others = [j for j in range(scenario.transmitters) if j != observer]
        self.belief = np.zeros((scenario.cells,) * len(self.others))
        self.belief[tuple(start[self.others])] = 1

    def step(self, cells, measured, chances):
        arss, moves = tables(self.scenario)
        for axis, j in enumerate(self.others):
            moved = np.moveaxis(np.tensordot(self.belief, moves[j], (axis, 0)), -1, axis)
            self.belief = chances[j] * moved + (1 - chances[j]) * self.belief
        arss = arss.take(cells[self.observer], axis=self.observer)
        coordinated = arss.max(axis=-1) > self.scenario.threshold
        noise = np.where(coordinated, self.scenario.noise_c, self.scenario.noise_u)
        product = self.belief * norm.pdf(measured[self.observer], arss[..., self.observer], noise)
        self.belief = product / product.sum()
        return product


@functools.cache
def tables(scenario):
    agents = scenario.transmitters
    states = itertools.product(range(scenario.cells), repeat=agents)
    arss = np.reshape(
        [reference.arss(scenario, s) for s in states], (scenario.cells,) * agents + (-1,)
    )
    return arss, [reference.move_matrix(scenario, j) for j in range(agents)]


def dense(estimator, which, cells):
    sizes, support, odds = (array[which] for array in estimator.beliefs)
    return np.bincount(support[:sizes], odds[:sizes], minlength=cells)


def with_brute_force(scenario, lanes, steps):
    filters = None
    for estimator, obs, chances in follow(scenario, lanes, steps):
        filters = filters or {
            (lane, i): BruteForce(scenario, i, obs.cell[lane])
            for lane, i in np.ndindex(obs.cell.shape)
        }
        for (lane, _), exact in filters.items():
            exact.step(obs.cell[lane], obs.arss[lane], chances[lane])
        yield estimator, obs, filters


@pytest.mark.parametrize("overrides", [{}, {"power": [0.01, 0.03], "mobility": [2, 1]}])
def test_the_filter_is_exact_for_two_agents(overrides):
    for estimator, _, filters in with_brute_force(load_scenario("tx2-grid5", **overrides), 8, 29):
        for (lane, i), exact in filters.items():
            np.testing.assert_allclose(dense(estimator, (lane, i, 0), 25), exact.belief, atol=1e-5)
            at_estimate = exact.belief[estimator.estimates[lane, i, 1 - i]]
            assert (at_estimate, estimator.confidence[lane, i]) == pytest.approx(
                (exact.belief.max(),) * 2, abs=1e-5
            )


@pytest.mark.parametrize(
    ("name", "overrides", "share"),
    [("tx3-grid5", {}, 0.8), ("tx5-grid4", {"transmitters": 4, "threshold": None}, 0.7)],
)
def test_with_more_agents_it_is_right_nearly_as_often_as_the_exact_filter(name, overrides, share):
    ours = exact = 0
    for estimator, obs, filters in with_brute_force(load_scenario(name, **overrides), 40, 14):
        for lane in np.flatnonzero(obs.coordinated & (not obs.first)):
            best = max(
                (f for (k, _), f in filters.items() if k == lane), key=lambda f: f.belief.max()
            )
            exact += best.belief[tuple(obs.cell[lane, best.others])] == best.belief.max()
            ours += (estimator.joint_cells[lane] == obs.cell[lane]).all()
    assert ours >= share * exact > 50


def test_the_literal_form_takes_a_softmax_of_probabilities():
    scenario, exact = load_scenario("tx2-grid5"), None
    settings = {"belief_update": "softmax", "search_speed": 9}
    for estimator, obs, chances in follow(scenario, 1, **settings):
        if exact is None:
            exact = BruteForce(scenario, 0, obs.cell[0])
        else:
            exact.belief = softmax(exact.step(obs.cell[0], obs.arss[0], chances[0]))
        np.testing.assert_allclose(dense(estimator, (0, 0, 0), 25), exact.belief, atol=1e-6)


def test_beliefs_start_within_the_hint_radius_and_stay_within_the_search_radius():
    scenario = load_scenario("tx2-grid11", noise_u=1e3, noise_c=1e3, mobility=3)
    points = np.array([reference.point(scenario, cell) for cell in range(121)])
    for t, (estimator, obs, _) in enumerate(
        follow(scenario, 30, 4, hint_radius=15, search_speed=1)
    ):
        beliefs = np.array([dense(estimator, (lane, 0, 0), 121) for lane in range(30)])
        if t == 0:
            start = points[obs.cell[:, 1]]
            assert beliefs[np.arange(30), obs.cell[:, 1]].all()
            assert np.median((beliefs > 0).sum(axis=1)) == 9
        furthest = np.linalg.norm(points - start[:, None], axis=2)[beliefs > 0].max()
        assert furthest <= 15 + 15 + 10 * t
    assert furthest > 45


def test_after_the_hint_an_agent_reads_only_its_own_column():
    scenario, twin = load_scenario("tx3-grid5"), None
    for estimator, obs, chances in follow(scenario, 50):
        if twin is None:
            twin = Estimator(Problem.of(scenario, 100), MMEMQ.Config(), np.random.default_rng(1))
            twin.restart(obs)
            continue
        cell, arss = obs.cell[::-1].copy(), obs.arss[::-1].copy()
        cell[:, 1], arss[:, 1] = obs.cell[:, 1], obs.arss[:, 1]
        broadcast = chances[:, 0] != 0.5
        twin.advance(broadcast, chances == 1, dataclasses.replace(obs, cell=cell, arss=arss))
        assert (twin.estimates[:, 1] == estimator.estimates[:, 1]).all()
    assert (twin.estimates[:, 0] != estimator.estimates[:, 0]).any()


@pytest.mark.parametrize(
    "overrides",
    [{"arss_noise": "fading"}, {"arss_noise": "interference"}, {"noise_u": 0, "noise_c": 0}],
)
@pytest.mark.parametrize("name", ["tx2-grid5", "tx4-grid5"])
def test_beliefs_stay_distributions_under_every_measurement_model(name, overrides):
    for estimator, _, _ in follow(load_scenario(name, **overrides), 20, 35, search_speed=0.3):
        assert (estimator.beliefs.sizes > 0).all()
        assert ((estimator.confidence >= 0) & (estimator.confidence <= 1 + 1e-6)).all()
