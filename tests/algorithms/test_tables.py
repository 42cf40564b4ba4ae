import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmemq_algorithms import Problem
from mmemq_algorithms.choice import explore_each, explore_jointly, greedy_actions, random_actions
from mmemq_algorithms.joint import JointTable
from mmemq_algorithms.key_index import KeyIndex
from mmemq_algorithms.schedules import Schedule, TabularConfig, step_size
from mmemq_algorithms.sparse import SparseTable
from mmemq_envs import InputError

seeds = st.integers(0, 2**32)


def problem(agents=2, cells=5, actions=3):
    return Problem(agents, cells, actions, discount=0.9, horizon=30, steps=100)


@given(seeds)
def test_the_key_index_behaves_like_a_dict(seed):
    rng, index, expected = np.random.default_rng(seed), KeyIndex(), {}
    for _ in range(4):
        keys = rng.integers(-900, 900, 700) << rng.integers(0, 50)
        assert index.find(keys).tolist() == [expected.get(key, 0) for key in keys]
        assert index.add(keys).tolist() == [expected.setdefault(k, len(expected) + 1) for k in keys]


@given(seeds)
def test_a_sparse_table_keeps_its_entries_as_it_grows(seed):
    rng, table = np.random.default_rng(seed), SparseTable(rows=40, width=2, initial_value=7)
    values, visits = np.full((40, 90, 2), 7.0), np.zeros((40, 90))
    for _ in range(5):
        rows, columns = rng.integers(40, size=600), rng.integers(90, size=600)
        slots, changes = table.slots(rows, columns), rng.random((600, 2))
        for array, where in [(table.entries.values, slots), (values, (rows, columns))]:
            np.add.at(array, where, changes)
        for array, where in [(table.entries.visits, slots), (visits, (rows, columns))]:
            np.add.at(array, where, 1)
    slots = table.find(*np.indices((40, 90)).reshape(2, -1)).reshape(40, 90)
    assert ((slots >= 0) == (visits > 0)).all()
    assert (table.entries.values[slots] == values)[visits > 0].all()
    assert (table.entries.visits[slots] == visits)[visits > 0].all()


def try_action(table, cells, actions, value):
    slots = table.visit(cells, actions)
    table.entries.values[slots], table.entries.visits[slots] = value, 1


def test_an_optimistic_joint_table_tries_each_allowed_action_once_and_then_takes_the_best():
    table = JointTable(problem(), 0.0, False, np.random.default_rng(0))
    cells, mask, tried = np.array([[1, 4]]), np.array([[[1, 0, 1], [1, 1, 1]]], bool), []
    for value in [5, 4, 2, 6, 3, 7]:
        tried.append(tuple(table.greedy(cells, mask)[0]))
        try_action(table, cells, np.array([tried[-1]]), value)
    assert sorted(tried) == list(itertools.product([0, 2], [0, 1, 2]))
    assert tuple(table.greedy(cells, mask)[0]) == tried[2]
    assert table.values_at(np.array([[1, 4], [4, 1]]), np.array([tried[2]] * 2)).tolist() == [
        [2],
        [0],
    ]


def test_a_joint_table_that_skips_untried_actions_keeps_to_what_it_tried():
    table, cells = JointTable(problem(), 0.0, True, np.random.default_rng(0)), np.array([[1, 4]])
    try_action(table, cells, np.array([[2, 1]]), 99)
    assert table.greedy(cells, np.ones((1, 2, 3), bool)).tolist() == [[2, 1]]


def test_joint_states_stay_apart_when_there_are_more_than_64_bits_of_them():
    table = JointTable(problem(agents=30, cells=16, actions=2), 0.0, True, np.random.default_rng(0))
    assert len(set(table.add_rows(np.eye(30, dtype=np.int64)))) == 30
    with pytest.raises(InputError, match="joint actions"):
        JointTable(problem(agents=64, actions=2), 0.0, True, np.random.default_rng(0))


@given(seeds)
def test_greedy_actions_are_the_masked_argmin(seed):
    rng = np.random.default_rng(seed)
    values, states = rng.integers(-2, 2, (3, 5, 6)) * 1.0, rng.integers(5, size=(50, 3))
    mask = (rng.random((50, 3, 6)) < 0.4) | np.eye(6, dtype=bool)[rng.integers(6, size=(50, 3))]
    expected = np.where(mask, values[np.arange(3), states], np.inf).argmin(axis=2)
    assert (greedy_actions(values, states, mask) == expected).all()


def test_exploration_is_uniform_over_the_allowed_actions():
    rng, mask = np.random.default_rng(0), np.tile([False, True, True, False, True], (40_000, 2, 1))

    def both_changed(explore):
        return (explore(np.zeros((40_000, 2), np.int64), mask, 0.3, rng) > 0).all(axis=1).mean()

    shares = np.bincount(random_actions(mask, rng).ravel()) / 80_000
    assert shares == pytest.approx([0, 1 / 3, 1 / 3, 0, 1 / 3], abs=0.01)
    assert both_changed(explore_each) == pytest.approx(0.3**2, abs=0.01)
    assert both_changed(explore_jointly) == pytest.approx(0.3, abs=0.01)


def test_the_paper_preset_counts_time_in_episodes_and_yields_to_named_settings():
    schedule = Schedule(TabularConfig(preset="paper"), horizon=30)
    schedule.advance(3000)
    assert (step_size(schedule.rate, 77), schedule.epsilon) == pytest.approx((1 / 1.1, 0.99**100))
    schedule.advance(27_000)
    assert (step_size(schedule.rate, 0), schedule.epsilon) == pytest.approx((0.5, 0.01))
    named = Schedule(TabularConfig(preset="paper", rate_schedule="visits", rate_decay=0.05), 30)
    assert step_size(named.rate, 20) == 0.5
