"""The shipped scores of the built-in algorithms."""

from pathlib import Path

import pytest

from mmemq_bench import protocol, run, with_reference
from mmemq_bench.catalog import BUILT_IN
from mmemq_bench.reports.reference import reference_bundles
from tests.bench.harness import sample_run
from tests.bench.leaderboard.entries import OPTIMUM, write_runs


def test_every_built_in_has_all_of_core_against_the_separate_solvers_optimum():
    assert list(reference_bundles()) == list(BUILT_IN)
    for bundle in reference_bundles().values():
        found = {name: bundle.scenarios[name].optimal_cost for name in OPTIMUM}
        assert found == pytest.approx(OPTIMUM, abs=1e-6)


def test_every_learner_beats_random_on_the_quick_suite():
    regret = {
        n: b.scenarios["tx2-grid5"].summary["regret"].mean for n, b in reference_bundles().items()
    }
    assert max(regret, key=regret.get) == "random"


@pytest.mark.parametrize("name", ["iql", "qd", "m-memq-plan"])
def test_a_shipped_run_is_what_the_code_gives_today(name, tmp_path):
    [made] = run(name, "tx2-grid5", seeds=[4], out=tmp_path, progress=False)
    shipped = reference_bundles()[name].runs(name, "tx2-grid5")[4]
    for score in ("ape", "regret", "cost", "messages_per_step"):
        assert getattr(made.final, score) == pytest.approx(getattr(shipped.final, score), rel=0.01)


def test_they_join_only_runs_of_the_same_scenario_and_budget():
    def labels(**changes):
        return {each.label for each in with_reference([sample_run("mine", **changes)])}

    assert labels() == {"mine"}
    assert labels(steps=protocol.STEPS) == {"mine", *(f"{name} (reference)" for name in BUILT_IN)}
    noisier = sample_run().scenario | {"noise_u": 2.0}
    assert labels(steps=protocol.STEPS, scenario=noisier) == {"mine"}


def test_a_reference_that_the_runs_repeat_is_left_out():
    labels = {
        each.label for each in with_reference(reference_bundles()["hq"].runs("hq", "tx2-grid5"))
    }
    assert {"hq", "iql (reference)"} <= labels
    assert "hq (reference)" not in labels


def test_a_report_shows_them_and_an_export_only_when_asked(mmemq):
    write_runs("results", scenarios=["tx2-grid5"], seeds=2, label="mine")
    assert "m-memq (reference)" in mmemq("report").out
    assert "m-memq (reference)" in Path("results/report.html").read_text("utf-8")
    assert "reference" not in mmemq("report --no-reference").out
    assert "reference" not in mmemq("report --format csv").out
    assert "reference" in mmemq("report --format csv --reference").out
