import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

from mmemq_algorithms import bounds
from mmemq_envs import InputError


def test_the_variance_bounds_by_hand():
    assert bounds.variance_bound([1, 2, 3], [2, 4, 3]) == pytest.approx(1 / 2 + 4 / 4 + 9 / 3)
    assert bounds.limiting_variance_bound([1, 2, 3], 0.5) == pytest.approx(14 / 3)


def test_corollary_1_is_the_variance_of_a_moving_average_of_independent_errors():
    weights = [(1 - 0.8) * 0.8**age for age in range(500)]
    assert bounds.limiting_variance_bound([2], 0.8) == pytest.approx(4 * sum(w**2 for w in weights))


def test_corollary_3_solves_for_the_time_at_which_a_geometric_sum_reaches_the_tolerance():
    assert bounds.iterations_to_settle(3, 4, 0.5) == pytest.approx(2)  # 4·(1 − 0.5²) = 3
    assert bounds.iterations_to_settle(5, 4, 0.5) == 0


def test_proposition_4_is_taken_where_the_two_weighted_densities_cross():
    gap = brentq(lambda x: 0.35 * norm.pdf(x, 0, 0.2) - 0.65 * norm.pdf(x, 0, 1), 0, 5)
    lower = 0.35 * norm.sf(gap, 0, 0.2) + 0.65 * norm.cdf(gap, 0, 1)
    assert bounds.misdetection_bounds(0.35, 1, 0.2).lower == pytest.approx(lower)


@given(st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_proposition_4s_bounds_sum_to_one(share, noise_c):
    assume(share > 1.001 * (1 - share) * noise_c)
    assert sum(bounds.misdetection_bounds(share, 1, noise_c)) == pytest.approx(1)


@pytest.mark.parametrize("arguments", [(0.1, 1, 0.2), (1, 1, 0.2), (0.9, 0.2, 1), (0.5, 1, 0)])
def test_proposition_4_refuses_what_breaks_its_premise(arguments):
    with pytest.raises(InputError, match="needs"):
        bounds.misdetection_bounds(*arguments)


def test_corollary_4_from_tabulated_tails():
    # Q(0) = 0.5, Q(1) = 0.158655, Q(2) = 0.022750 and Q(4) = 0.000032.
    found = bounds.misdetection_bounds_for_many([1, 2, 2], bounds.Bounds(2, 3), 0.25, 1, 0.5)
    lower = (1 - 0.022750 - 2 * 0.5) * 0.25 + 0.158655 * 0.75
    upper = (0.022750 + 2 * 0.158655) * 0.75 + (1 - 0.000032) * 0.25
    assert found == pytest.approx((lower, upper), abs=2e-6)
