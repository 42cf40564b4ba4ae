import functools
import itertools

import numpy as np
import pytest

from mmemq_algorithms.value_iteration import Movement, expected_values, value_iteration


@pytest.mark.parametrize(("agents", "cells"), [(2, 7), (3, 4), (4, 3), (5, 3), (6, 2)])
def test_the_solution_satisfies_bellmans_equation_for_any_movement(agents, cells):
    rng = np.random.default_rng(agents)
    ends = rng.integers(cells, size=(agents, cells, 5))
    movement, costs = (
        Movement(ends, rng.dirichlet(np.ones(5), (agents, cells))),
        rng.random(cells**agents),
    )
    matrices = (np.eye(cells)[ends] * movement.probabilities[..., None]).sum(axis=2)
    values, bound, _ = value_iteration(costs, movement, 0.9, 1e-9)

    states, least = np.array(list(np.ndindex((cells,) * agents))), np.inf
    for moves in itertools.product([False, True], repeat=agents):
        factors = [matrices[i] if moving else np.eye(cells) for i, moving in enumerate(moves)]
        expected = functools.reduce(np.kron, factors) @ values
        moving = np.tile(moves, (len(states), 1))
        np.testing.assert_allclose(expected_values(values, movement, states, moving), expected)
        least = np.minimum(least, expected)
    assert np.abs(costs + 0.9 * least - values).max() <= 2 * bound <= 2e-9


def test_a_loose_solution_lies_within_its_bound_of_the_closed_form():
    costs = np.random.default_rng(0).random(16)
    frozen = Movement.uniform(np.tile(np.arange(4)[:, None], (2, 1, 5)))
    values, bound, _ = value_iteration(costs, frozen, 0.95, 0.1, start=np.zeros(16))
    assert 0.09 < np.abs(values - costs / 0.05).max() <= bound <= 0.1
