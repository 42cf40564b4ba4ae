import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.integrate import quad

from mmemq_baselines import REDQ
from mmemq_baselines.replay import Replay
from tests.baselines.games import RandomMDP, Sized


def test_it_reaches_the_optimum_of_a_random_mdp():
    game = RandomMDP(agents=2, deciders=2, states=4)
    settings = {"epsilon": 1, "rate": 0.5, "rate_decay": 0.1, "initial_spread": 1, "updates": 5}
    learner = game.train(REDQ, 100, 500, **settings)
    obs, actions, optimum = game.optimum()
    assert learner.q(obs, actions) == pytest.approx(optimum, rel=0.02)


def mean_target(subset, copies=300, actions=8):
    """min_a max_j Q_j where every Q_j is uniform in [−1, 1], as a state just before learns it."""
    game = Sized(agents=1, states=2 * copies, actions=actions, discount=1.0)
    settings = {"initial_value": 0, "initial_spread": 1, "untried": "skip", "rate_decay": 0}
    learner = game.learner(REDQ, subset=subset, rate=0.001, updates=1, buffer=1000, **settings)
    before = np.arange(copies)[:, None]
    after, zeros = before + copies, np.zeros_like(before)
    # A few tiny updates mark the successors' entries as tried, and leave their noise in place.
    for action in range(actions):
        for _ in range(8):
            learner.learn(game.transition(after, zeros + action, zeros, after))
    step = game.transition(before, zeros, zeros, after)
    for _ in range(700):
        learner.learn(step)
    return learner.q(step.obs, zeros).mean() / (1 - 0.999**700)


def test_the_targets_optimism_falls_as_the_subset_grows():
    # The least of 8 maxima of M uniform numbers has mean ∫(1 − uᴹ)⁸ du on [0, 1].
    expected = [2 * quad(lambda u, m=m: (1 - u**m) ** 8, 0, 1)[0] - 1 for m in (1, 2, 5)]
    assert [mean_target(m) for m in (1, 2, 5)] == pytest.approx(expected, abs=0.06)


def test_each_step_is_replayed_the_set_number_of_times():
    game = Sized(agents=1, discount=0.0)
    settings = {"rate": 0.5, "rate_decay": 0, "initial_value": 0, "initial_spread": 0}
    learner = game.learner(REDQ, updates=3, **settings)
    step = game.transition([[0]], [[0]], [[1]], [[0]])
    learner.learn(step)
    assert learner.q(step.obs, step.actions) == pytest.approx(1 - 0.5**3)


def test_a_subset_larger_than_the_ensemble_is_refused():
    with pytest.raises(ValidationError, match="at most tables"):
        REDQ.Config(tables=2, subset=3)


@given(st.integers(1, 8), st.lists(st.integers(1, 12), min_size=1, max_size=6))
def test_replay_keeps_exactly_the_latest_records_whole(capacity, batches):
    replay, records = Replay(capacity), np.arange(sum(batches))
    for batch in np.split(records, np.cumsum(batches)[:-1]):
        replay.add(batch, -batch)
    drawn, negated = replay.sample(300, np.random.default_rng(1000))
    assert set(drawn) == set(records[-capacity:])
    assert np.array_equal(negated, -drawn)
