import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mmemq_envs import BatchEnv, InputError, Scenario, grid, special, wireless_v0
from mmemq_envs.network import Network
from mmemq_envs.scenario import MAX_SIDE
from tests.envs import reference

FAR, CLOSE = [0, 24], [0, 1]  # on tx2-grid5 the ARSS is 0.5 and 16; the threshold is 3.6


def measurements(cells, lanes=40_000, **overrides):
    env = wireless_v0.batch_env("tx2-grid5", lanes, **overrides)
    return env.reset(0, cells=np.tile(cells, (lanes, 1)))


@given(reference.scenarios(most_transmitters=4, steps=(10, 30, 45)))
def test_costs_and_masks_follow_the_formulas(scenario):
    env = BatchEnv(scenario, 20)
    obs = env.reset(0)
    actions = np.random.default_rng(0).integers(scenario.actions, size=obs.cell.shape)
    _, costs = env.step(actions)
    stations = len(scenario.stations)
    for lane, i in np.ndindex(costs.shape):
        expected, allowed = reference.station_costs(scenario, obs.cell[lane], i)
        assert costs[lane, i] == pytest.approx(expected[actions[lane, i] % stations], rel=1e-10)
        assert obs.mask[lane, i].tolist() == [b in allowed for b in range(stations)] * 2


def test_a_cell_on_a_coverage_circle_is_covered():
    stations = [(0, 0, 0.5), (1, 1, 2)]
    env = BatchEnv(Scenario(size=1, step=0.1, transmitters=2, stations=stations), 1)
    on, outside = 3 * 11 + 4, 3 * 11 + 5
    assert env.reset(cells=[[on, outside]]).mask[0, :, 0].tolist() == [True, False]


def test_the_first_of_two_equally_near_stations_serves_an_uncovered_cell():
    scenario = Scenario(step=50, transmitters=2, stations=[(0, 0, 1), (100, 0, 1)])
    mask = BatchEnv(scenario, 1).reset(cells=[[1, 5]]).mask[0, :, :2]
    assert mask.tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize("start", [[0, 12], [4, 21], [18, 7]])
def test_move_frequencies_match_the_movement_rule_and_are_independent(start):
    lanes = 50_000
    env = wireless_v0.batch_env("tx2-grid5", lanes, mobility=[1, 3])
    env.reset(0, cells=np.tile(start, (lanes, 1)))
    ends = env.step(np.full((lanes, 2), 2))[0].cell
    rows = [reference.move_matrix(env.scenario, i)[start[i]] for i in range(2)]
    frequencies = np.bincount(ends[:, 0] * 25 + ends[:, 1], minlength=625) / lanes
    assert frequencies == pytest.approx(np.kron(*rows), abs=0.007)
    for i, row in enumerate(rows):  # the oracle's model
        assert np.bincount(env.network.destinations()[i, start[i]], minlength=25) / 5 == (
            pytest.approx(row)
        )


def test_staying_keeps_the_cell():
    env = wireless_v0.batch_env("tx3-grid5", 100)
    cells = env.reset(0).cell
    assert (env.step(np.ones_like(cells))[0].cell == cells).all()


def test_episodes_start_from_independent_uniform_cells():
    cells = wireless_v0.batch_env("tx2-grid5", 50_000).reset(0).cell
    assert stats.chisquare(np.bincount(cells[:, 0] * 25 + cells[:, 1])).pvalue > 0.001


@pytest.mark.parametrize(
    ("model", "cells", "mean", "variance"),
    [
        ("additive", FAR, 0.5, 1),
        ("additive", CLOSE, 16, 0.04),
        ("fading", CLOSE, 16, 16**2 + 0.04),
        ("interference", FAR, 0.5 + 4, 16 + 1),
    ],
)
def test_each_measurement_model_has_its_mean_and_variance(model, cells, mean, variance):
    arss = measurements(cells, arss_noise=model, noise=2).arss
    assert arss.mean() == pytest.approx(mean, abs=0.02 * math.sqrt(variance))
    assert arss.var() == pytest.approx(variance, rel=0.05)
    assert abs(np.corrcoef(arss.T)[0, 1]) < 0.02


def test_the_observation_follows_from_the_measured_arss():
    obs = wireless_v0.batch_env("tx3-grid5", 5000, noise_u=8).reset(0)
    level = np.clip(np.floor(obs.arss / (17.7 / 3.5) + 0.5), 0, 5)
    strength = np.log1p(obs.arss.clip(0) / 17.7) / math.log1p(2 * 64 / 17.7)
    expected = np.stack([obs.cell % 5 / 4, obs.cell // 5 / 4, level / 5, strength.clip(0, 1)], 2)
    assert (obs.level == level).all()
    assert (obs.state == obs.cell * 6 + level).all()
    assert (obs.coordinated == (obs.arss > 17.7).any(axis=1)).all()
    np.testing.assert_allclose(obs.vector, expected, atol=1e-7)


def test_only_an_episodes_start_is_first():
    env = wireless_v0.batch_env("tx2-grid5", 2)
    assert env.reset(0).first
    assert not env.step([[0, 0], [0, 0]])[0].first


def test_editing_a_batch_observation_does_not_disturb_the_simulation():
    edited, untouched = (wireless_v0.batch_env("tx2-grid5", 50) for _ in range(2))
    obs = edited.reset(1)
    untouched.reset(1)
    obs.cell[:], obs.arss[:] = 0, 0
    actions = np.full((50, 2), 2)
    assert (edited.step(actions)[1] == untouched.step(actions)[1]).all()


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ([0, 1], "shape"),
        ([[0, 4]], r"0 to 3, but \[0, 1\] is 4"),
        ([[-1, 0]], "is -1"),
        ([[0.5, 0]], "is 0.5"),
        ([[math.nan, 0]], "NaN"),
        ([["0", "1"]], "whole numbers"),
        (None, "None"),
    ],
)
def test_the_batch_refuses_bad_actions(actions, message):
    env = wireless_v0.batch_env("tx2-grid5", 1)
    env.reset(0)
    with pytest.raises(InputError, match=message):
        env.step(actions)


def test_the_simulators_memory_does_not_depend_on_the_grid():
    def peak(side):
        scenario = Scenario(
            size=side - 1, step=1, transmitters=4, stations=[(0, 0, 9)], threshold=1
        )
        tracemalloc.start()
        env = BatchEnv(scenario, 100)
        env.step(env.reset(0).level * 0)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(3)
    assert peak(MAX_SIDE) < 2 * peak(3)


@given(st.integers(2, MAX_SIDE), st.data())
def test_rows_and_columns_are_exact_at_the_ends_of_a_row(side, data):
    row = data.draw(st.integers(0, side - 1))
    for column in (0, side - 1):
        assert grid.row_and_column(row * side + column, side) == (row, column)


def test_the_special_functions_agree_with_the_c_library():
    for x in np.linspace(-12, 12, 4001):
        assert special.gaussian_tail(x) == pytest.approx(reference.q_function(x), abs=1e-15)
    for x in [0.0, *np.logspace(-200, 200, 801), *np.linspace(0, 4, 1001)]:
        assert special.log1p(x) == pytest.approx(math.log1p(x), rel=1e-15, abs=0)


@pytest.mark.parametrize("power", [1e-30, 1e30])
@pytest.mark.parametrize("gain", [1e-30, 1e30])
def test_costs_are_finite_at_the_ends_of_the_allowed_ranges(power, gain):
    scenario = Scenario(step=50, transmitters=2, stations=[(0, 0, 9)], power=power, gain=gain)
    network, cells = Network(scenario), np.array([[0, 0], [0, 8]])
    assert np.isfinite(network.costs(cells, network.arss(cells), cells * 0)).all()
