import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from mmemq_bench import ConflictError, evaluate, load_runs, record
from mmemq_bench.leaderboard import load_board, submit, verify
from mmemq_bench.leaderboard.manifest import Manifest
from mmemq_envs import InputError, load_scenario
from tests.bench.harness import write_learner
from tests.bench.leaderboard.entries import write_runs

QUICK = ["tx2-grid5"]
SUBMIT = "submit results --name mine --author A.Name --to board"


def test_a_submission_holds_the_runs_and_the_code_that_made_them(mmemq):
    Path("rules").mkdir()
    Path("rules/rate.py").write_text("RATE = 1\n")
    write_runs("results", write_learner("deep/mine.py", top="from rules import rate"))
    original = Path("deep/mine.py").read_bytes()
    Path("deep/mine.py").write_text("edited since")

    assert mmemq(f"{SUBMIT} --algo Mine --author B --link https://example.org").status == 0

    submission = verify("board/mine")
    assert submission.code == {"mine.py": original, "rules/rate.py": b"RATE = 1\n"}
    assert submission.results.runs("Mine", "tx3-grid5") == load_runs("results", ["tx3-grid5"])
    manifest = tomllib.loads(Path("board/mine/submission.toml").read_text())
    assert manifest["authors"] == ["A.Name", "B"]
    assert (manifest["track"], manifest["uses_path_loss_model"]) == ("LOCAL", False)
    assert manifest["algorithm"]["load"] == "mine:Mine"
    assert manifest["config"] == {"share": 0.5, "orders": [1]}


def test_what_is_off_the_protocol_is_left_out_by_name(mmemq):
    write_runs("results", scenarios=QUICK, seeds=12)
    write_runs("results", scenarios=["tx2-grid11"], seeds=8)
    write_runs("results", scenarios=["tx3-grid5"], steps=300_000)
    noisy = load_scenario("tx4-grid5").model_dump(mode="json") | {"noise_u": 0.0}
    write_runs("results", scenarios=["tx4-grid5"], scenario=noisy)
    ended = mmemq(SUBMIT)
    assert ended.err.splitlines() == [
        "Warning: Leaving out tx2-grid11: it lacks seeds 8, 9.",
        "Warning: Leaving out tx3-grid5: it was trained for 300,000 steps, not 3,000,000.",
        "Warning: Leaving out tx4-grid5: it differs from the official scenario in noise_u.",
        "Warning: An overall rank also needs tx2-grid11, tx3-grid5, tx4-grid5, tx5-grid4.",
    ]
    assert list(verify("board/mine").results.scenarios) == QUICK
    assert load_board("board").ranking() == []


def test_without_a_scenario_under_the_protocol_nothing_is_written(mmemq):
    write_runs("results", scenarios=QUICK, seeds=3)
    ended = mmemq(SUBMIT)
    assert (ended.status, Path("board").exists()) == (2, False)
    assert "tx2-grid5: it lacks seeds 3, 4, 5, 6, 7, 8, 9." in ended.err


def test_a_configuration_for_each_scenario_is_refused(mmemq):
    write_runs("results", scenarios=QUICK, config={"epsilon": 0.1})
    write_runs("results", scenarios=["tx3-grid5"], config={"epsilon": 0.2})
    assert "epsilon was 0.1, now 0.2" in mmemq(SUBMIT).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--name ../escape", "names a folder"),
        ("--name nul", "names a folder"),
        ("--link javascript:alert(1)", "http://"),
        ("--requirement=--index-url=http://example.org", "name==1.0"),
        ("--description \x1b[2J", "control characters"),
        ("--algo iqll", "Did you mean 'iql'"),
    ],
)
def test_a_bad_field_is_named_and_nothing_is_written(mmemq, flags, message):
    write_runs("results", scenarios=QUICK)
    ended = mmemq(f"{SUBMIT} {flags}")
    assert ended.status == 2
    assert message in ended.err
    assert sorted(path.name for path in Path().iterdir()) == ["results", "site.toml"]


@given(st.text(st.sampled_from("aZ0._-/\\: \0"), max_size=6))
def test_an_accepted_name_is_one_ordinary_folder(name):
    fields = {"format": 1, "authors": ["A"], "track": "LOCAL", "uses_path_loss_model": False}
    try:
        Manifest(name=name, algorithm={"load": "iql"}, **fields)
    except ValidationError:
        assert not name.isalnum()
    else:
        assert Path("/board", name).resolve().parent == Path("/board")
        assert name == name.strip(". ")


def test_a_submission_is_replaced_only_when_asked_and_other_folders_never(mmemq):
    write_runs("results", scenarios=QUICK)
    mmemq(SUBMIT)
    assert "--overwrite" in mmemq(f"{SUBMIT} --description new").err
    assert verify("board/mine").manifest.description == ""
    assert mmemq(f"{SUBMIT} --description new --overwrite").status == 0
    assert verify("board/mine").manifest.description == "new"
    Path("board/notes").mkdir()
    for name in ("notes", "MINE"):
        assert "in the way" in mmemq(f"{SUBMIT} --name {name} --overwrite").err
    assert sorted(path.name for path in Path("board").iterdir()) == ["mine", "notes"]


def test_without_its_files_an_algorithm_needs_a_requirement(mmemq):
    write_runs("results", write_learner("mine.py"), scenarios=QUICK)
    next(Path("results/sources").glob("*/mine.py")).unlink()
    assert "--requirement" in mmemq(SUBMIT).err
    assert mmemq(f"{SUBMIT} --requirement mine==1.0").status == 0
    assert load_board("board").entries[0].command().startswith("pip install mine==1.0 && mmemq")


def test_an_externally_trained_policy_is_entered_with_its_declared_steps(workspace):
    def stay(obs):
        return obs.mask.argmax(axis=2)

    declared = {"label": "stay", "steps": 1234, "track": "local", "config": {"layers": (2, 3)}}
    runs = [record(stay, "tx2-grid5", seed=seed, **declared) for seed in range(10)]
    assert runs[3].final.regret == evaluate(stay, "tx2-grid5", seed=3).regret
    with pytest.raises(ConflictError, match="already holds seed 3"):
        record(stay, "tx2-grid5", seed=3, **declared)
    with pytest.raises(InputError, match="steps"):
        record(stay, "tx2-grid5", seed=3, **declared | {"steps": 0})
    with pytest.warns(UserWarning, match="overall rank"):
        submit("results", name="stay", authors=["A"], to="board")
    [entry] = load_board("board").entries
    assert entry.status == "checked; externally trained, 1,234 steps"
    assert entry.command() is None
