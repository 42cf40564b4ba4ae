"""The leaderboard's statistics against rliable's."""

import numpy as np
import pytest
from rliable import library, metrics

from mmemq_bench.leaderboard.bootstrap import Aggregate


def mean_of_each_tasks_iqm(scores):
    return np.array([np.mean([metrics.aggregate_iqm(task) for task in scores.T])])


def test_the_aggregate_and_its_interval_match_rliables_stratified_bootstrap():
    rng = np.random.default_rng(1000)
    scores = rng.lognormal(0, 0.5, (10, 5)) * [1, 2, 3, 10, 0.1]  # (seeds, tasks), and skewed
    points, intervals = library.get_interval_estimates(
        {"entry": scores}, mean_of_each_tasks_iqm, reps=5000
    )
    ours = Aggregate.of(scores.T, rng)
    assert ours.value == pytest.approx(points["entry"][0])
    width = ours.high - ours.low
    assert [ours.low, ours.high] == pytest.approx(intervals["entry"].ravel(), abs=0.08 * width)
