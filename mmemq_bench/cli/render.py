"""`mmemq render`."""

import io
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from mmemq_algorithms.choice import random_actions
from mmemq_bench.cli import options
from mmemq_bench.cli.output import say
from mmemq_bench.oracle import solve
from mmemq_bench.writing import write_file
from mmemq_envs import BatchEnv, InputError, Scenario, load_scenario
from mmemq_envs.batch import EPISODE_STEPS
from mmemq_envs.rendering import Scene
from mmemq_envs.rendering.text import as_text

__all__ = ["command"]

_FRAME_MILLISECONDS = 400


class Behaviour(StrEnum):
    RANDOM = "random"
    OPTIMAL = "optimal"


def command(
    scenario: options.ScenarioArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .png of the last frame, or a .gif of all. Default: print the last as text.",
        ),
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=300, help="Steps to take. Default: 1, or an episode for a .gif."
        ),
    ] = None,
    policy: Annotated[Behaviour, typer.Option(help="Who chooses the actions.")] = Behaviour.RANDOM,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Decides the episode.")] = 0,
) -> None:
    """Draw a scenario's stations, coverage, transmitters and links."""
    kind = out.suffix.lower() if out else None
    if kind not in (None, ".png", ".gif"):
        raise InputError(f"--out should end in .png or .gif, not {out}.")
    if steps is None:
        steps = EPISODE_STEPS if kind == ".gif" else 1
    scenes = list(_episode(load_scenario(scenario), policy, steps, seed))
    if out is None:
        say(as_text(scenes[-1]))
    else:
        picture = _as_gif(scenes) if kind == ".gif" else _as_png(scenes[-1])
        say(f"Wrote {write_file(out.expanduser(), picture)}")


def _episode(scenario: Scenario, policy: Behaviour, steps: int, seed: int) -> Iterator[Scene]:
    oracle = solve(scenario) if policy is Behaviour.OPTIMAL else None
    env, rng = BatchEnv(scenario, lanes=1), np.random.default_rng([seed, 1])
    obs, last = env.reset(seed), None
    for step in range(steps + 1):
        yield Scene(env.network, obs.cell[0], last, bool(obs.coordinated[0]), step)
        actions = oracle.policy(obs) if oracle else random_actions(obs.mask, rng)
        (obs, _), last = env.step(actions), actions[0].tolist()


def _as_png(scene: Scene) -> bytes:
    from matplotlib.image import imsave

    from mmemq_envs.rendering.picture import as_pixels

    buffer = io.BytesIO()
    imsave(buffer, as_pixels(scene), format="png")
    return buffer.getvalue()


def _as_gif(scenes: list[Scene]) -> bytes:
    from PIL import Image  # Matplotlib brings it

    from mmemq_envs.rendering.picture import as_pixels

    first, *rest = (Image.fromarray(as_pixels(scene)) for scene in scenes)
    buffer = io.BytesIO()
    first.save(
        buffer, "GIF", save_all=True, append_images=rest, duration=_FRAME_MILLISECONDS, loop=0
    )
    return buffer.getvalue()
