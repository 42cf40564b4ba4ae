"""The shipped scores of the built-in algorithms."""

from pathlib import Path

import pytest

from mmemq_algorithms import Track
from mmemq_bench import protocol, run, with_reference
from mmemq_bench.catalog import BUILT_IN, Origin
from mmemq_bench.reports import reference
from mmemq_bench.reports.reference import reference_bundles
from mmemq_envs import SUITES
from tests.bench.harness import sample_run
from tests.bench.leaderboard.entries import OPTIMUM, enter, write_runs


def test_every_entry_on_core_is_scored_against_the_separate_solvers_optimum():
    assert {"random", "iql", "m-memq"} <= reference_bundles().keys()
    for bundle in reference_bundles().values():
        for name in OPTIMUM.keys() & bundle.scenarios.keys():
            assert bundle.scenarios[name].optimal_cost == pytest.approx(OPTIMUM[name], abs=1e-6)


@pytest.mark.parametrize(
    ("names", "scenarios"),
    [
        (BUILT_IN, [*SUITES["core"], *SUITES["shared"]]),
        (["random", "rule", "iql", "dqn", "m-memq-plan"], SUITES["large"]),
        (["m-memq"], ["tx2-grid51", "tx3-grid51", "tx5-grid51"]),
    ],
    ids=["core and shared", "large", "the paper's grid"],
)
def test_the_built_ins_are_entered(names, scenarios):
    for name in names:
        assert set(scenarios) <= reference_bundles()[name].scenarios.keys(), name


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """An empty leaderboard in place of the repository's."""
    monkeypatch.setattr(reference, "_IN_A_CHECKOUT", tmp_path)
    reference_bundles.cache_clear()
    yield tmp_path
    reference_bundles.cache_clear()


def test_only_a_built_ins_own_entry_is_a_reference_and_it_need_not_have_one(checkout):
    for name, algorithm in ("iql", "iql"), ("hq", "iql"), ("tuned-iql", "iql"):
        enter(checkout, name, algorithm=algorithm, scenarios=["tx2-grid5"])
    assert list(reference_bundles()) == ["iql"]


def test_a_damaged_entry_is_named_and_the_others_still_serve(checkout):
    for name in ("iql", "hq"):
        folder = enter(checkout, name, algorithm=name, scenarios=["tx2-grid5"])
    (folder / "results.json").write_text("<<<<<<< HEAD")
    with pytest.warns(UserWarning, match=r"hq.results\.json is damaged"):
        assert list(reference_bundles()) == ["iql"]


def test_every_learner_beats_random_on_the_quick_suite():
    quick = {name: each.scenarios.get("tx2-grid5") for name, each in reference_bundles().items()}
    regret = {name: results.summary["regret"].mean for name, results in quick.items() if results}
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
    assert labels(steps=protocol.STEPS) > {"mine", "iql (reference)", "m-memq (reference)"}
    recorded = Origin.external_to_harness("mine", Track.LOCAL)
    assert labels(algorithm=recorded, steps=1000) == {"mine"}
    assert labels(algorithm=recorded, steps=protocol.STEPS) > {"mine"}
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
