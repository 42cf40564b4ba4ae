import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from mmemq_bench import RunsFailedError, load_runs, run
from tests.bench.harness import (
    HOLD,
    files_in,
    has_ended,
    held_process,
    posix_only,
    scores,
    wait_until,
    write_learner,
)

pytestmark = pytest.mark.usefixtures("workspace")


@contextmanager
def started(line, **environment):
    command = [sys.executable, "-m", "mmemq_bench", *line.split()]
    with subprocess.Popen(
        command,
        env={**os.environ, **environment},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_scores_do_not_depend_on_the_number_of_jobs():
    mine = write_learner("mine.py", "print('chatter')", top="from envs.parts import X")
    Path("envs").mkdir()
    Path("envs/parts.py").write_text("X = 1\n")
    arguments = {"algorithms": [mine, "iql"], "scenarios": ["site.toml", "tx2-grid5"]}
    here = run(**arguments, seeds=[1000], steps=500, out="here")
    apart = run(**arguments, seeds=[1000], steps=500, out="apart", jobs=2)
    assert scores(apart) == scores(here)
    assert len({made.final.cost for made in here}) == 4


@posix_only
def test_a_worker_that_crashes_fails_only_its_run():
    crashing = write_learner("crashing.py", "os.kill(os.getpid(), 9)")
    single = write_learner("single.py", "assert os.environ['OPENBLAS_NUM_THREADS'] == '1'")
    before = psutil.Process().children()
    with pytest.raises(RunsFailedError, match=r"(?s)crash on site, seed 1000.*signal 9"):
        run({"crash": crashing, "fine": single}, "site.toml", seeds=[1000], steps=100, jobs=1)
    assert list(files_in("results")) == ["site/fine/1000.json"]
    assert psutil.Process().children() == before


def test_a_script_without_a_main_guard_sends_its_own_class_to_workers():
    write_learner("script.py", "parts.note(self.config.share)", top="import parts")
    Path("parts.py").write_text("def note(share):\n    open('seen', 'w').write(str(share))\n")
    with Path("script.py").open("a") as script:
        script.write(
            "from mmemq_bench import run\n"
            "print('started')\n"
            "for _ in range(2):\n"
            "    run(Mine, 'site.toml', seeds=[1000], steps=100, jobs=2,\n"
            "        settings={'Mine': {'share': 0.25}})\n"
        )
    ended = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, "started\n"), ended.stderr
    assert "Skipping 1 finished" in ended.stderr
    assert Path("seen").read_text() == "0.25"
    assert list(load_runs("results")[0].algorithm.modules) == ["parts"]


@posix_only
@pytest.mark.parametrize("ending", ["ctrl-c", "kill -9"])
def test_after_an_interruption_no_worker_is_left_and_the_same_command_finishes(
    ending, mmemq, workspace
):
    line = f"run --algo iql --algo {write_learner('mine.py', HOLD)} --scenario site.toml"
    line += " --seeds 1000, --steps 100"
    with started(f"{line} --jobs 1", HOLD="held") as command:
        worker = held_process(workspace / "held")
        run("random", "site.toml", seeds=[1000], steps=100)  # the folder is free for other labels
        if ending == "ctrl-c":
            os.killpg(command.pid, signal.SIGINT)
        else:
            command.kill()
        wait_until(lambda: has_ended(worker), seconds=60)
        _, said = command.communicate()
    if ending == "ctrl-c":
        assert (command.returncode, "Interrupted" in said, "Traceback" in said) == (130, 1, 0)
    before = files_in("results")
    assert set(before) == {"site/iql/1000.json", "site/random/1000.json"}
    assert mmemq(line, "--in-process").status == 0
    assert files_in("results").items() > before.items()
    whole = run(["iql", "mine.py", "random"], "site.toml", seeds=[1000], steps=100, out="whole")
    assert scores(load_runs("results")) == scores(whole)
