"""Each example, briefly, as a user runs it."""

import subprocess
import sys
from pathlib import Path

import pytest

from mmemq_bench import Score

EXAMPLES = Path(__file__).parents[2] / "examples"
MEAN_VALUE = 2.905182  # of tx2-grid5, from a separate solver


def score_of(example, steps, folder):
    command = [sys.executable, EXAMPLES / example, "--steps", str(steps)]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return Score.model_validate_json(run.stdout.splitlines()[-1])


@pytest.mark.parametrize("example", ["sb3_ppo.py", "torchrl_qmix.py", "benchmarl_mappo.py"])
def test_an_example_trains_then_scores_within_its_track_and_leaves_no_files(example, tmp_path):
    score = score_of(example, 600, tmp_path)
    assert 0 < score.ape < 1
    assert score.cost == pytest.approx(MEAN_VALUE * (1 + score.regret), rel=0.1)
    assert not list(tmp_path.iterdir())


def test_the_gymnasium_example_beats_staying_on_the_cheapest_station(tmp_path):
    assert score_of("gymnasium_actor_critic.py", 200_000, tmp_path).ape < 0.6512
