import json
import shlex
from itertools import islice
from pathlib import Path
from statistics import fmean
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import model_validator

from mmemq_algorithms import Algorithm, Range
from mmemq_baselines.random_actions import RandomActions
from mmemq_bench import load_runs, tune
from mmemq_bench.tuning.sampling import points
from mmemq_envs import InputError
from tests.bench.harness import files_in, write_learner

pytestmark = pytest.mark.usefixtures("brief_scoring")


class Knobs(Algorithm.Config):
    share: float = 0.5
    count: int = 1
    kind: str = "a"


def learner(declared, default=0.5):
    class Knobbed(RandomActions):
        class Config(Knobs):
            ranges: ClassVar = declared
            share: float = default

            @model_validator(mode="after")
            def _refuse(self):
                if self.kind == "refused":
                    raise ValueError("no")
                return self

        def learn(self, step):
            if self.config.kind == "diverges":
                raise OverflowError

    return Knobbed


def search(algorithm, **options):
    return tune(algorithm, **{"scenarios": "site.toml", "steps": 100, **options})


def tried(tuning):
    return [candidate.settings for candidate in tuning.searches[0].configurations]


def first(count, /, **ranges):
    return list(islice(points(Knobs, ranges), count))


@given(st.floats(1e-6, 1e3), st.floats(2, 1e3), st.booleans())
def test_points_lie_in_their_range_with_two_digits_and_no_repeats(low, factor, log):
    span = Range(low, low * factor, log)
    values = [point["share"] for point in first(5, share=span)]
    assert len(set(values)) == 5
    assert all(span.low <= value <= span.high for value in values)
    assert all(value in (float(f"{value:.1e}"), span.low, span.high) for value in values)


def test_sixteen_points_cover_each_range_evenly():
    found = first(16, share=Range(1e-4, 1, log=True), count=Range(1, 4), kind=["a", "b"])
    decades = np.histogram(np.log10([point["share"] for point in found]), 4, (-4, 0))[0]
    assert decades.tolist() == [4] * 4
    assert sorted(point["count"] for point in found) == sorted([1, 2, 3, 4] * 4)
    assert sum(point["kind"] == "a" for point in found) == 8


def test_a_larger_budget_extends_a_smaller_one_and_reuses_its_runs(workspace):
    algorithm = learner({"share": Range(0, 1)})
    smaller = tried(search(algorithm, configurations=2))
    before = files_in("results/tuning")
    larger = tried(search(algorithm, configurations=4))
    assert (smaller[0], larger[:2], len(larger)) == ({"share": 0.5}, smaller, 4)
    assert files_in("results/tuning").items() > before.items()


def test_runs_are_reused_after_the_defaults_change(workspace):
    ranges = {"share": [0.5, 0.7, 0.9]}
    search(learner(ranges))
    before = files_in("results/tuning")
    assert tried(search(learner(ranges, default=0.9)))[0] == {"share": 0.9}
    assert files_in("results/tuning") == before


def test_refused_configurations_are_passed_over_and_failed_ones_cannot_win(workspace):
    tuning = search(learner({"kind": ["diverges", "refused", "a"]}))
    assert tried(tuning) == [{"kind": "a"}, {"kind": "diverges"}]
    assert tuning.searches[0].configurations[1].mean_regret is None
    assert (tuning.searches[0].winner.index, len(tuning.failures)) == (0, 1)


def test_a_setting_that_is_given_is_held_fixed(workspace):
    algorithm = learner({"share": Range(0, 1), "count": [1, 2]})
    tuning = search(algorithm, settings={"Knobbed": {"share": 0.125}})
    assert tried(tuning) == [{"count": 1}, {"count": 2}]
    assert {run.config["share"] for run in load_runs("results/tuning")} == {0.125}


def test_the_winner_has_the_lowest_mean_regret_and_its_flags_reproduce_it(mmemq):
    write_learner("mine.py")
    with Path("mine.py").open("a") as file:
        file.write("Mine.Config.ranges = {'share': Range(0, 1), 'orders': [[1], [1, 2]]}\n")
    common = "--algo mine.py --scenario site.toml --scenario tx2-grid5 --steps 100 --in-process"
    ended = mmemq(f"tune {common} --configurations 3 --seeds 2 --records kept")
    runs = load_runs("results/tuning")
    assert (ended.status, len(runs), {run.seed for run in runs}) == (0, 12, {1000, 1001})
    best = min(runs, key=lambda r: fmean(o.final.regret for o in runs if o.config == r.config))
    record = json.loads(Path("kept/Mine.json").read_text())
    assert record["winner"]["settings"] == best.config
    assert record["ranges"]["share"] == {"low": 0, "high": 1, "log": False}
    assert (record["budget"], len(record["configurations"])) == (3, 3)
    flags = shlex.split(ended.out.partition("Winner: ")[2].splitlines()[0])
    assert mmemq(f"run {common} --seeds 1000,", *flags).status == 0
    assert load_runs("results")[0].config == best.config


@pytest.mark.parametrize(
    ("ranges", "options", "message"),
    [
        ({"share": [0.1]}, {"seeds": [9, 1000]}, "Seed 9 is kept for scoring"),
        ({"share": [0.1]}, {"configurations": 0}, "configurations should be"),
        ({"share": [0.1]}, {"scenarios": "tx5-grid51"}, "GB of memory"),
        ({}, {}, "nothing to tune"),
        ({"shar": [0.1]}, {}, "Did you mean 'share'"),
        ({"share": Range(0, 1, log=True)}, {}, "positive with log=True"),
        ({"share": []}, {}, "a Range or a list of choices"),
    ],
)
def test_a_search_that_cannot_work_is_refused(ranges, options, message, workspace):
    with pytest.raises(InputError, match=message):
        search(learner(ranges), **options)
