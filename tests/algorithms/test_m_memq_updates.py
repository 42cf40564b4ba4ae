"""The four updates, through `learn`, against numbers worked out here."""

import numpy as np
import pytest

from mmemq_algorithms import MMEMQ, Problem, Transition
from mmemq_algorithms.m_memq.updates import Lookahead, Steps, apply_updates
from mmemq_algorithms.schedules import Rate
from mmemq_envs import load_scenario
from mmemq_envs.network import Network

SCENARIO = load_scenario("tx2-grid5", noise_u=0, noise_c=0, discount=0.9)
NETWORK = Network(SCENARIO)
# Only station 1 covers cells 2 and 3, so agents there have actions 1 and 3.
APART, CLOSE = [2, 14], [2, 3]
COSTS = np.array([[0.3, 0.5]])


def seen(cells, first=False):
    cells = np.array([cells])
    return NETWORK.observe(cells, NETWORK.arss(cells), first)


def learner(**settings):
    """α = ½ and u = ¼. Every allowed local entry is 2, and joint entries start at 4."""
    fixed = {"rate": 0.5, "rate_decay": 0, "update_ratio": 0.25, "initial_value": 2}
    config = MMEMQ.Config(**{**fixed, "environments": 1, "untried": "skip", **settings})
    algorithm = MMEMQ(Problem.of(SCENARIO, 100), config, np.random.default_rng(0))
    algorithm.tables.values[:] = algorithm.tables.ensemble[:] = 2
    algorithm.leader.hear_masks(NETWORK.masks(np.tile(np.arange(25)[:, None], 2)).swapaxes(0, 1))
    return algorithm


def set_joint(algorithm, cells, actions, value):
    table = algorithm.leader.table
    slots = table.visit(np.array([cells]), np.array([actions]))
    table.entries.values[slots], table.entries.visits[slots] = value, 1


def joint(algorithm, cells, actions):
    return algorithm.q(seen(cells), np.array([actions])).item()


def step(algorithm, cells, actions, next_cells):
    obs = seen(cells, first=True)
    algorithm.act(obs)
    algorithm.learn(Transition(obs, np.array([actions]), COSTS, seen(next_cells)))
    return obs.state[0]


def test_u_to_u_is_q_learning_then_the_ensemble_and_q_bar_is_their_sum():
    algorithm = learner()
    values, after = algorithm.tables.values[0], seen([1, 14])
    assert after.mask[0].tolist() == [[0, 1, 0, 1], [1, 1, 1, 1]]
    values[0, after.state[0, 0]] = [-9, 1.5, -9, 1.0]  # the forbidden −9s must not count
    values[1, after.state[0, 1], 2] = 0.6
    states = step(algorithm, APART, [3, 1], [1, 14])

    own = np.array([0.5 * 2 + 0.5 * (0.3 + 0.9 * 1.0), 0.5 * 2 + 0.5 * (0.5 + 0.9 * 0.6)])
    assert values[[0, 1], states, [3, 1]] == pytest.approx(own)
    assert joint(algorithm, APART, [3, 1]) == pytest.approx((0.25 * 2 + 0.75 * own).sum())
    assert len(algorithm.leader.table) == 0


def test_u_to_c_gives_each_agent_an_equal_share_of_the_leaders_minimum():
    algorithm = learner()
    set_joint(algorithm, [2, 4], [1, 3], 7)
    set_joint(algorithm, [2, 4], [3, 3], 6)
    set_joint(algorithm, [3, 4], [3, 3], 1)
    states = step(algorithm, [1, 4], [3, 1], [2, 4])

    assert algorithm.estimator.joint_cells.tolist() == [[2, 4]]
    own = 0.5 * 2 + 0.5 * (COSTS[0] + 0.9 / 2 * 6)
    assert algorithm.tables.values[0, [0, 1], states, [3, 1]] == pytest.approx(own)
    assert algorithm.tables.ensemble[[0, 1], states, [3, 1]] == pytest.approx(0.5 + 0.75 * own)


def test_c_to_u_backs_the_ensembles_up_into_the_leaders_table():
    algorithm, after = learner(), seen([1, 4])
    algorithm.tables.ensemble[0, after.state[0, 0]] = [-9, 1.5, -9, 1.0]
    algorithm.tables.ensemble[1, after.state[0, 1]] = [-9, 0.2, -9, 3.0]
    step(algorithm, CLOSE, [3, 3], [1, 4])

    assert joint(algorithm, CLOSE, [3, 3]) == pytest.approx(0.5 * 4 + 0.5 * (0.8 + 0.9 * 1.2))
    assert (algorithm.tables.values == 2).all()


@pytest.mark.parametrize(
    ("untried", "start", "least"), [("skip", 4, 6), ("initial", 4, 4), ("ensemble", 3, 3)]
)
def test_c_to_c_is_q_learning_on_the_summed_cost(untried, start, least):
    algorithm = learner(untried=untried)
    algorithm.tables.ensemble[:] = 1.5
    set_joint(algorithm, [2, 2], [3, 3], 6)
    step(algorithm, CLOSE, [1, 3], [2, 2])

    assert joint(algorithm, CLOSE, [1, 3]) == pytest.approx(0.5 * start + 0.5 * (0.8 + 0.9 * least))
    assert (algorithm.tables.values == 2).all()


@pytest.mark.parametrize("into_coordinated", [False, True])
def test_cousins_take_the_real_step_only_into_a_coordinated_state(into_coordinated):
    algorithm = learner(environments=3)
    tables = algorithm.tables
    tables.values[1:] = np.array([4.0, 8.0])[:, None, None, None]
    tables.weights[:], tables.masks[:] = np.array([[0.5], [0.3], [0.2]]), True
    zeros, flag = np.zeros((1, 2), np.int64), np.array([into_coordinated])
    steps = Steps(zeros, zeros, COSTS, zeros + 1, flag & False, flag, np.array([-1]))
    ahead = Lookahead(np.array([0]), np.array([1]), np.array([10.0]))
    apply_updates(tables, algorithm.leader.table.entries, steps, ahead, 0.9, Rate(0.5, 0.0), 0.25)

    if into_coordinated:
        expected = 0.5 * np.array([2, 4, 8]) + 0.5 * (0.3 + 0.9 / 2 * 10)
    else:
        expected = np.array([0.5 * 2 + 0.5 * (0.3 + 0.9 * 2), 4, 8])
    assert tables.values[:, 0, 0, 0] == pytest.approx(expected)
    assert tables.ensemble[0, 0, 0] == pytest.approx(0.25 * 2 + 0.75 * expected @ [0.5, 0.3, 0.2])


def test_the_leader_broadcasts_its_best_and_a_forbidden_station_is_replaced():
    algorithm = learner()
    set_joint(algorithm, [12, 13], [1, 1], 5)
    set_joint(algorithm, [12, 13], [2, 0], 3)
    assert algorithm.policy(seen([12, 13])).tolist() == [[2, 0]]
    assert algorithm.greedy(seen(CLOSE), np.array([[12, 13]])).tolist() == [[3, 1]]


@pytest.mark.parametrize(
    ("cells", "next_cells", "expected"),
    [
        (APART, APART, 0),
        ([1, 4], [2, 4], 1),  # min Q̄
        (CLOSE, CLOSE, 4),  # a confidence, two actions, a cost
        (CLOSE, [1, 4], 5),  # and the follower's min Qᵉ
    ],
)
def test_messages_are_counted_for_each_case(cells, next_cells, expected):
    algorithm = learner(epsilon=0)
    set_joint(algorithm, CLOSE, [3, 3], 0)
    step(algorithm, cells, [3, 3] if cells == CLOSE else [3, 1], next_cells)
    assert algorithm.messages == 2 + expected  # after the two hints
