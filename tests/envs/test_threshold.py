import itertools

import numpy as np
import pytest

from mmemq_envs import BatchEnv, InputError, Scenario, load_scenario

RULE = {"threshold": "least_misdetection"}


def simulated(scenario):
    """P_mis and the coordinated share, over every joint state many times."""
    cells = np.tile(list(itertools.product(range(scenario.cells), repeat=2)), (300, 1))
    env = BatchEnv(scenario, len(cells))
    truth = env.network.arss(cells).max(axis=1) > scenario.threshold
    return np.mean(env.reset(0, cells=cells).coordinated != truth), truth.mean()


@pytest.mark.parametrize("changes", [{}, {"noise_c": 0.02}, {"power": [0.01, 0.05], "noise_u": 3}])
def test_no_threshold_under_the_premise_misdetects_less(changes):
    chosen = load_scenario("tx2-grid5", **RULE, **changes)
    least, share = simulated(chosen)
    assert share * chosen.noise_u > (1 - share) * chosen.noise_c
    distances = np.unique([x * x + y * y for x in range(5) for y in range(5)]).clip(0.25)
    heard = np.unique(np.outer(chosen.power, chosen.gain / (625 * distances)).round(9))
    rivals = []
    for threshold in (heard[:-1] + heard[1:]) / 2:
        rate, share = simulated(chosen.override(threshold=threshold))
        if share * chosen.noise_u > (1 - share) * chosen.noise_c > 0:
            rivals.append(rate)
    assert least <= min(rivals) + 0.002 < max(rivals)


def test_the_rule_works_in_a_file_and_again_after_an_override(tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(
        'step = 25\ntransmitters = 2\nthreshold = "Least_Misdetection"\nstations = [[50, 50, 80]]'
    )
    direct = Scenario(step=25, transmitters=3, stations=[(50, 50, 80)], **RULE)
    assert load_scenario(site, transmitters=3).threshold == direct.threshold
    assert load_scenario(site).threshold != direct.threshold


@pytest.mark.parametrize(
    ("changes", "message"), [({"arss_noise": "fading"}, "additive"), ({"noise_u": 0}, "noise_u")]
)
def test_the_rule_refuses_what_breaks_its_premise(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("tx2-grid5", **RULE, **changes)
