import numpy as np
import pytest
from pydantic import ValidationError

from mmemq_baselines import QD
from mmemq_envs import InputError
from tests.baselines.games import RandomMDP, Sized

SOURCE = {"rate": 1, "rate_decay": 1, "rate_exponent": 1, "consensus_exponent": 0.2}


def ring_of_forty(consensus, steps=50_000):
    """Each agent's values as shares of the optimum (pairs, agents), and the same for `q`."""
    game = RandomMDP(agents=40, deciders=1, states=2)
    settings = {"graph": "ring", "epsilon": 1, "initial_value": 0, "untried": "initial"}
    learner = game.train(QD, 100, steps // 100, consensus=consensus, **SOURCE, **settings)
    obs, actions, optimum = game.optimum()
    each = 40 * learner.table.values_at(obs.cell, actions)
    return each / optimum[:, None], learner.q(obs, actions) / optimum


def test_agents_on_a_ring_agree_on_the_optimum_of_the_mean_cost():
    each, team = ring_of_forty(consensus=0.125)
    disagreement = np.abs(each / each.mean(axis=1, keepdims=True) - 1)
    assert disagreement.mean() < 0.01
    assert disagreement.max() < 0.03
    assert np.abs(team - 1).max() < 0.1
    # With α = 1/k the error falls like k^(γ − 1), so ten times the steps should halve it.
    _, later = ring_of_forty(consensus=0.125, steps=500_000)
    assert np.abs(later - 1).max() < 0.6 * np.abs(team - 1).max()


def test_without_consensus_each_agent_learns_only_its_own_cost():
    each, _ = ring_of_forty(consensus=0)
    assert np.abs(each - 1).max() > 0.8


@pytest.mark.parametrize(
    ("graph", "hearers"), [("ring", [0, 2]), ("star", [0]), ("complete", [0, 2, 3, 4])]
)
def test_a_cost_reaches_only_the_neighbours_on_the_next_visit(graph, hearers):
    game, zeros = Sized(agents=5, discount=0.0), [[0] * 5]
    learner = game.learner(QD, graph=graph, consensus=0.1, initial_value=0, **SOURCE)
    step = game.transition(zeros, zeros, [[0, 1, 0, 0, 0]], zeros)
    learner.learn(step)
    learner.learn(step)
    beta, expected = 0.1 / 2**0.2, np.zeros(5)
    expected[hearers], expected[1] = beta, 1 - beta * len(hearers)
    assert learner.table.values_at(step.obs.cell, step.actions)[0] == pytest.approx(expected)


@pytest.mark.parametrize(("consensus", "per_step"), [(0.1, 3), (0, 0)])
def test_each_agent_broadcasts_one_number_a_step(consensus, per_step):
    learner = RandomMDP(agents=3, deciders=1, states=2).train(QD, 10, 7, consensus=consensus)
    assert learner.messages == 70 * per_step


def test_weights_that_cannot_converge_are_refused():
    with pytest.raises(ValidationError, match="below rate_exponent"):
        QD.Config(rate_exponent=0.6, consensus_exponent=0.2)
    with pytest.raises(InputError, match=r"0\.2 or less"):
        Sized(agents=5).learner(QD, graph="complete", consensus=0.5)
