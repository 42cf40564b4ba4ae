"""TorchRL's wrapper, and the BenchMARL task that is built on it."""

import pytest
import torch
from torchrl.envs import check_env_specs

from examples.benchmarl_mappo import make_experiment
from examples.torchrl_qmix import ACTION, FEATURES, MASK, make_env

pytestmark = pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested using")


@pytest.mark.parametrize("scenario", ["tx2-grid5", "tx6-grid4-mixed"])
def test_the_wrapper_with_masks_and_state_passes_check_env_specs(scenario):
    check_env_specs(make_env(scenario, seed=1000))


def test_a_rollout_keeps_to_the_masks_carries_the_state_and_ends_in_a_truncation():
    rollout = make_env("tx3-grid5", seed=1000).rollout(100)

    assert len(rollout) == 30
    assert rollout["next", "truncated"][-1]
    assert not rollout["next", "terminated"].any()
    assert not rollout[MASK].all()
    assert rollout[MASK].gather(2, rollout[ACTION][..., None]).all()
    torch.testing.assert_close(rollout["state"], rollout[FEATURES][..., :2].flatten(1))


def test_benchmarl_sees_the_masks_and_the_state_and_its_copies_start_apart(tmp_path):
    def first_states():
        experiment = make_experiment("tx2-grid51", 600, 1000, str(tmp_path))
        states = experiment.collector.env.reset()["state"]
        experiment.close()
        assert list(experiment.action_mask_spec.keys(True, True)) == [MASK]
        assert experiment.state_spec["state"].shape == (4,)
        return states

    states = first_states()
    assert len(states.unique(dim=0)) == len(states) == 4
    assert torch.equal(states, first_states())
