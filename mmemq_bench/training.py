"""The training loop, and one whole run: train, trace the curve, score."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numba.core.event import install_timer
from pydantic import BaseModel, ConfigDict

from mmemq_algorithms import Algorithm, Problem, Transition
from mmemq_bench import protocol
from mmemq_bench.oracle import Oracle
from mmemq_bench.outputs import actions_from
from mmemq_bench.scoring import Score, score_against
from mmemq_bench.scoring.states import StateSample
from mmemq_bench.scoring.tracks import check_track
from mmemq_envs import BatchEnv, InputError, Scenario

__all__ = [
    "CurvePoint",
    "FinalScore",
    "Outcome",
    "Trainer",
    "check_steps",
    "curve_steps",
    "first_below",
    "train_and_score",
]


class CurvePoint(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    step: int
    ape: float | None
    aqd: float | None


class FinalScore(Score):
    """The harness cannot count the messages or the time of a policy that was trained elsewhere."""

    messages_per_step: float | None
    train_seconds: float | None
    steps_to_aqd_1: int | None
    steps_to_aqd_half: int | None


class Outcome(NamedTuple):
    curve: list[CurvePoint]
    final: FinalScore


def check_steps(steps: int) -> None:
    if not isinstance(steps, int | np.integer) or steps < 1 or steps % protocol.LANES:
        raise InputError(
            f"steps should be a positive whole multiple of {protocol.LANES}, the number of lanes "
            f"that step together, not {steps!r}."
        )


class Trainer:
    """An algorithm on the protocol's lanes, for a budget of `steps`."""

    def __init__(
        self,
        algorithm: type[Algorithm],
        config: Algorithm.Config,
        scenario: Scenario,
        seed: int,
        steps: int = protocol.STEPS,
    ) -> None:
        check_steps(steps)
        self.steps_done = 0
        self.seconds = 0.0
        """Time spent in `train_until`, less any compiling."""
        self._rng = np.random.default_rng(protocol.stream(seed, protocol.Stream.ALGORITHM))
        self._problem = Problem.of(scenario, steps)
        self.algorithm = algorithm(self._problem, config, self._rng)
        self._env = BatchEnv(scenario, protocol.LANES)
        self._obs = self._env.reset(protocol.stream(seed, protocol.Stream.SIMULATOR))

    def train_until(self, steps: int) -> None:
        algorithm, env, obs = self.algorithm, self._env, self._obs
        with self._timed():
            while self.steps_done < steps:
                actions = actions_from(algorithm.act, obs)
                next_obs, costs = env.advance(actions)
                algorithm.learn(Transition(obs, actions, costs, next_obs))
                self.steps_done += env.lanes
                ended = self.steps_done % (self._problem.horizon * env.lanes) == 0
                obs = self._obs = env.reset() if ended else next_obs

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Undo any draws and messages, so that scoring leaves training as it was."""
        state, messages = self._rng.bit_generator.state, self.algorithm.messages
        yield
        self._rng.bit_generator.state = state
        if self.algorithm.messages != messages:
            self.algorithm.messages = messages

    @contextmanager
    def _timed(self) -> Iterator[None]:
        compiling: list[float] = []
        start = time.perf_counter()
        with install_timer("numba:compiler_lock", compiling.append):
            yield
        self.seconds += time.perf_counter() - start - sum(compiling)


def train_and_score(
    algorithm: type[Algorithm],
    config: Algorithm.Config,
    scenario: Scenario,
    oracle: Oracle | None,
    seed: int,
    steps: int = protocol.STEPS,
    progress: Callable[[int], None] | None = None,
) -> Outcome:
    """One run. `progress` is told the steps done at each point of the curve."""
    trainer = Trainer(algorithm, config, scenario, seed, steps)
    learner = trainer.algorithm
    q, deploy = getattr(learner, "q", None), getattr(learner, "deploy", None)
    with trainer.paused():  # a breach that shows already should not cost a whole run
        check_track(learner.policy, None, learner.track, scenario, seed)
    sample = StateSample.for_curve(oracle, seed) if oracle else None
    curve = []
    for step in curve_steps(steps):
        trainer.train_until(step)
        with trainer.paused():
            ape, aqd = (sample.ape(learner.policy), sample.aqd(q)) if sample else (None, None)
        curve.append(CurvePoint(step=step, ape=ape, aqd=aqd))
        if progress:
            progress(step)
    with trainer.paused():
        score = score_against(oracle, scenario, learner.policy, learner.track, q, deploy, seed)
    final = FinalScore(
        **score.model_dump(),
        messages_per_step=learner.messages / steps,
        train_seconds=trainer.seconds,
        steps_to_aqd_1=first_below(curve, 1),
        steps_to_aqd_half=first_below(curve, 0.5),
    )
    return Outcome(curve, final)


def curve_steps(steps: int) -> list[int]:
    ticks = np.linspace(0, steps // protocol.LANES, protocol.CURVE_POINTS).round()
    return [int(tick) * protocol.LANES for tick in np.unique(ticks)]


def first_below(curve: list[CurvePoint], aqd: float) -> int | None:
    return next((point.step for point in curve if point.aqd is not None and point.aqd < aqd), None)
