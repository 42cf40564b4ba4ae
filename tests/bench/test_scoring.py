import itertools

import numpy as np
import pytest

from mmemq_algorithms import Track
from mmemq_bench import AlgorithmError, TrackError, evaluate, solve
from mmemq_bench.scoring.states import state_scores
from mmemq_bench.scoring.tracks import check_track
from mmemq_envs import InputError, load_scenario
from tests.envs import reference

NAME = "tx2-grid5"


def stay(obs):
    return obs.mask.argmax(axis=2)


def move(obs):
    return stay(obs) + obs.mask.shape[2] // 2


@pytest.mark.parametrize("name", ["tx2-grid5", "tx3-grid5"])
def test_the_optimal_policy_scores_zero_and_its_simulated_cost_is_mean_v_star(name):
    oracle = solve(name)
    score = evaluate(oracle.policy, name, q=lambda obs, actions: oracle.q(obs.cell, actions))
    assert (score.ape, score.ape_noise_free, score.aqd) == (0, 0, 0)
    assert score.regret < 1e-7
    assert abs(score.cost - oracle.mean_value) < 3 * score.cost_se < 0.08 * oracle.mean_value


def test_cost_and_regret_estimate_the_exact_value_of_a_policy():
    scenario = load_scenario(NAME)
    costs = [
        sum(
            own[min(allowed)]
            for own, allowed in (reference.station_costs(scenario, cells, i) for i in range(2))
        )
        for cells in itertools.product(range(25), repeat=2)
    ]
    chain = np.kron(reference.move_matrix(scenario, 0), reference.move_matrix(scenario, 1))
    exact = np.linalg.solve(np.eye(625) - 0.95 * chain, costs).mean()
    score = evaluate(move, NAME)
    assert abs(score.cost - exact) < 3 * score.cost_se < 0.06 * exact
    assert abs(score.regret - (exact / 2.905182 - 1)) < 3 * score.regret_se < 0.06 * score.regret
    assert score.aqd is None


def test_aqd_is_the_mean_square_error_over_uniform_allowed_actions():
    oracle = solve(NAME)

    def q(obs, actions):
        assert np.take_along_axis(obs.mask, actions[..., None], axis=2).all()
        return oracle.q(obs.cell, actions) + 2 * (actions[:, 0] >= 2)  # wrong for half of them

    assert evaluate(stay, NAME, q=q).aqd == pytest.approx(4 / 2, abs=0.03)


def test_ape_sees_noise_and_its_noise_free_form_does_not():
    oracle = solve(NAME)

    def needs_exact_arss(obs):
        exact = np.isclose(obs.arss, [reference.arss(oracle.scenario, c) for c in obs.cell], atol=0)
        return np.where(exact, oracle.policy(obs), stay(obs))

    ape, noise_free, _ = state_scores(needs_exact_arss, None, oracle, 0)
    assert noise_free == 0
    assert ape == pytest.approx(state_scores(stay, None, oracle, 0)[0], abs=1e-3)


def test_every_state_is_scored_equally_often():
    seen = []
    state_scores(lambda obs: seen.append(obs.cell) or stay(obs), None, solve(NAME), 0)
    _, counts = np.unique(np.concatenate(seen), axis=0, return_counts=True)
    assert counts.tolist() == [2 * 105] * 625  # noisy and noise-free; 105·625 just passes 2¹⁶


def test_cost_comes_from_the_deployed_policy_which_is_told_of_each_episode():
    firsts = []

    def deploy():
        return lambda obs: firsts.append(obs.first) or move(obs)

    score = evaluate(stay, NAME, deploy=deploy)
    assert np.flatnonzero(firsts).tolist() == list(range(0, 200, 30))
    assert (score.cost, score.ape) == (evaluate(move, NAME).cost, evaluate(stay, NAME).ape)


def test_the_seed_fixes_the_scores_even_if_the_policy_edits_its_input():
    def vandal(obs):
        actions = move(obs)
        obs.cell[:], obs.arss[:] = 0, 0
        return actions

    assert evaluate(vandal, NAME, seed=3) == evaluate(move, NAME, seed=3) != evaluate(move, NAME)


def test_without_an_oracle_only_the_cost_is_scored():
    score = evaluate(stay, "tx3-grid51", track="local")
    assert score.cost > 0
    assert (score.ape, score.aqd, score.regret) == (None, None, None)


def peeks(obs):
    return stay(obs) + 2 * (obs.cell[:, ::-1] > 12)


def peeks_when_coordinated(obs):
    return np.where(obs.coordinated[:, None], peeks(obs), stay(obs))


def follows_the_flag(obs):
    return stay(obs) + 2 * obs.coordinated[:, None]


def follows_its_own_arss(obs):
    return stay(obs) + 2 * (obs.arss > 3.6)


@pytest.mark.parametrize(
    ("policy", "tracks"),
    [
        (follows_its_own_arss, set(Track)),
        (follows_the_flag, {Track.NETWORKED, Track.CENTRAL}),
        (peeks_when_coordinated, {Track.NETWORKED, Track.CENTRAL}),
        (peeks, {Track.CENTRAL}),
    ],
)
@pytest.mark.parametrize("track", Track)
def test_a_policy_passes_just_the_tracks_that_allow_what_it_uses(policy, tracks, track):
    if track in tracks:
        assert check_track(policy, None, track, load_scenario(NAME), 0) is None
    else:
        both_cases = (
            rf"(?s){policy.__name__} breaks the {track}.*cells.*-> action.*cells.*-> action"
        )
        with pytest.raises(TrackError, match=both_cases):
            evaluate(policy, NAME, track=track)


def test_a_deployed_policy_may_remember_only_its_own_past():
    def deploy_remembering(column):
        def deploy():
            past = []

            def deployed(obs):
                past.append(obs.cell[:, column])
                return stay(obs) + 2 * (past[max(len(past) - 3, 0)] > 12) * (len(past) > 3)

            return deployed

        return deploy

    assert evaluate(stay, NAME, track=Track.CTDE, deploy=deploy_remembering([0, 1])).cost > 0
    with pytest.raises(TrackError, match="at step 3"):
        evaluate(stay, NAME, track=Track.CTDE, deploy=deploy_remembering([1, 0]))


def test_a_random_policy_is_told_why_its_track_cannot_be_checked():
    rng = np.random.default_rng(0)
    with pytest.raises(TrackError, match="Make it greedy"):
        evaluate(lambda obs: rng.integers(4, size=obs.cell.shape), NAME, track=Track.LOCAL)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"q": lambda obs, actions: obs.arss}, AlgorithmError, "shape"),
        ({"q": lambda obs, actions: obs.arss[:, 0] * np.nan}, AlgorithmError, "NaN"),
        ({"deploy": move}, AlgorithmError, "move should take no arguments"),
        ({"track": "locale"}, InputError, "LOCAL"),
        ({"seed": -1}, InputError, "seed"),
    ],
)
def test_bad_arguments_are_explained(options, error, message):
    with pytest.raises(error, match=message):
        evaluate(stay, NAME, **options)
