"""`mmemq report --format marl-eval`, through marl-eval's own pipeline."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from marl_eval.plotting_tools.plotting import plot_single_task
from marl_eval.utils.data_processing_utils import create_matrices_for_rliable, data_process_pipeline

from mmemq_bench import run
from mmemq_envs import load_scenario

SEEDS, STEPS = [1000, 1001, 1002], 20_000


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The runs and their export. `random` has no Q, so the algorithms differ in their scores."""
    folder = tmp_path_factory.mktemp("results")
    scenarios = ["tx2-grid5", load_scenario("tx2-grid5", name="noisy", noise_u=3)]
    runs = run(["iql", "random"], scenarios, seeds=SEEDS, steps=STEPS, out=folder, progress=False)
    mmemq = Path(sys.executable).with_name("mmemq")
    return runs, subprocess.check_output([mmemq, "report", folder, "--format", "marl-eval"])


@pytest.fixture
def processed(results):
    return data_process_pipeline(json.loads(results[1]), ["ape"])


def test_the_pipeline_accepts_the_export(processed):
    extra = processed["extra"]  # the pipeline returns bad input unchanged, so without this key
    assert sorted(extra["environment_list"]["mmemq"]) == ["noisy", "tx2-grid5"]
    assert sorted(extra["algorithm_list"]) == ["iql", "random"]
    assert (extra["number_of_runs"], extra["number_of_steps"]) == (3, 21)


def test_rliables_matrices_hold_each_runs_final_ape_and_curve(results):
    processed = data_process_pipeline(json.loads(results[1]), [])
    tasks = processed["extra"]["environment_list"]["mmemq"]
    finals, curves = create_matrices_for_rliable(processed, "mmemq", [])
    for each in results[0]:
        place = SEEDS.index(each.seed), tasks.index(each.scenario_name)
        assert finals["mean_ape"][each.label][place] == each.final.ape
        assert curves["mean_ape"][each.label][place].tolist() == [p.ape for p in each.curve]


def test_marl_eval_draws_the_learning_curves(processed):
    create_matrices_for_rliable(processed, "mmemq", ["ape"])  # the plot relies on its side effects
    figure = plot_single_task(processed, "mmemq", "tx2-grid5", "ape", ["ape"])
    assert [len(line.get_xdata()) for line in figure.axes.lines] == [21, 21]
