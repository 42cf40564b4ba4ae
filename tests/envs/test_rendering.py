import pickle

import matplotlib
import numpy as np
import pytest

from mmemq_envs import wireless_v0


def rendered(mode, cells, actions=None, **overrides):
    env = wireless_v0.parallel_env("tx2-grid5", render_mode=mode, noise_u=0, **overrides)
    env.reset(seed=0, options={"cells": cells})
    if actions:
        env.step(dict(zip(env.agents, actions, strict=True)))
    return env.render()


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    matplotlib.use("agg")


def test_text_shows_stations_links_the_leader_and_the_state():
    lines = rendered("ansi", [0, 24], [1, 0], reach=[90, 99]).splitlines()
    assert lines[0].endswith("step 1: uncoordinated")
    assert [line.split() for line in (lines[1], lines[5])] == [
        [".", ".", ".", ".", "T1"],
        ["T0", ".", ".", ".", "."],
    ]
    assert "B0 at (50, 75), radius 64" in lines
    assert lines[-2:] == ["T0 at (0, 0) -> B1", "T1 at (100, 100) -> B0 (leader)"]
    assert ": coordinated" in rendered("ansi", [0, 1])


def test_the_picture_changes_with_the_links_and_turns_red_when_coordinated():
    def red(frame):
        return (frame == (0xC0, 0x39, 0x2B)).all(axis=2).sum()

    frame = rendered("rgb_array", [0, 24], [1, 0])
    assert (frame.shape, frame.dtype) == ((560, 512, 3), np.uint8)
    assert (frame != rendered("rgb_array", [0, 24], [0, 0])).any()
    assert red(frame) == 0 < red(rendered("rgb_array", [0, 1]))


def test_the_human_mode_prints_each_step_where_there_is_no_display(capsys):
    env = wireless_v0.parallel_env("tx2-grid5", render_mode="human")
    env.reset(seed=0)
    env.step({"tx_0": 0, "tx_1": 0})
    assert pickle.loads(pickle.dumps(env)).state().tolist() == env.state().tolist()
    env.close()
    output = capsys.readouterr().out
    assert "step 0" in output
    assert "step 1" in output
