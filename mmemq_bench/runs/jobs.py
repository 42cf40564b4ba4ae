"""One run to be made, and the making of it in whichever process it reaches."""

import pickle
import platform
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import NamedTuple, Self, TypeAlias

import cloudpickle
import numpy as np

from mmemq_algorithms import Algorithm
from mmemq_bench import protocol
from mmemq_bench.catalog import Entrant
from mmemq_bench.catalog.snapshot import Snapshot
from mmemq_bench.oracle import Oracle
from mmemq_bench.runs.files import Setup
from mmemq_bench.training import Outcome, check_steps, train_and_score
from mmemq_bench.version import DISTRIBUTION, VERSION
from mmemq_envs import SUITES, InputError, Scenario, ScenarioLike, load_scenario

__all__ = [
    "Event",
    "Failure",
    "Fault",
    "Job",
    "Parcel",
    "Scenarios",
    "Seeds",
    "Trained",
    "plan",
    "scenario_list",
    "seed_list",
    "versions",
]

Scenarios: TypeAlias = ScenarioLike | Iterable[ScenarioLike]
Seeds: TypeAlias = int | Iterable[int]

MOST_SEEDS = 10_000


class Trained(NamedTuple):
    outcome: Outcome
    versions: dict[str, str]


class Fault(NamedTuple):
    message: str
    traceback: str = ""
    is_mistake: bool = False
    """Whether it is an `InputError`, whose message says all there is to say."""

    @classmethod
    def of(cls, error: BaseException) -> Self:
        if isinstance(error, InputError):
            return cls(str(error), is_mistake=True)
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


Event: TypeAlias = int | Trained | Fault
"""News of a job: the steps done so far, or its end."""


@dataclass(frozen=True, eq=False)
class Job:
    entrant: Entrant
    scenario: Scenario
    seed: int
    steps: int = protocol.STEPS

    def __str__(self) -> str:
        return f"{self.entrant.label} on {self.scenario.name}, seed {self.seed}"

    @cached_property
    def setup(self) -> Setup:
        return Setup(
            format=1,
            protocol=protocol.VERSION,
            label=self.entrant.label,
            steps=self.steps,
            algorithm=self.entrant.loaded.origin,
            config=self.entrant.values,
            scenario=self.scenario.model_dump(mode="json"),
        )

    def perform(self, oracle: Oracle | None, progress: Callable[[int], None]) -> Trained | Fault:
        """Make the run in this process."""
        loaded = self.entrant.loaded
        try:
            with loaded.importable():
                return _train(loaded.algorithm, self.entrant.config, self, oracle, progress)
        except (Exception, SystemExit) as error:
            return Fault.of(error)

    def packed(self) -> "Parcel":
        loaded = self.entrant.loaded
        try:
            with loaded.importable():
                learner = cloudpickle.dumps((loaded.algorithm, self.entrant.config))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"{self.entrant.label} cannot be sent to another process ({error}). Define it in "
                "a file of its own, or leave out `jobs` to run it in this process."
            ) from None
        return Parcel(loaded.snapshot, learner, self.scenario, self.seed, self.steps)


class Parcel(NamedTuple):
    """A job on its way to another process."""

    snapshot: Snapshot
    learner: bytes
    """The class and its config, which can be unpickled only once the snapshot is importable."""
    scenario: Scenario
    seed: int
    steps: int

    def perform(
        self, oracle: Oracle | None, progress: Callable[[int], None] | None = None
    ) -> Trained | Fault:
        try:
            with self.snapshot.importable():
                algorithm, config = pickle.loads(self.learner)
                return _train(algorithm, config, self, oracle, progress)
        except (Exception, SystemExit) as error:
            return Fault.of(error)


class Failure(NamedTuple):
    job: Job
    fault: Fault


def plan(entrants: Iterable[Entrant], scenarios: Scenarios, seeds: Seeds, steps: int) -> list[Job]:
    """Every entrant on every scenario and seed, a scenario at a time."""
    check_steps(steps)
    field, numbers = list(entrants), seed_list(seeds)
    return [
        Job(entrant, scenario, seed, int(steps))
        for scenario in scenario_list(scenarios)
        for seed in numbers
        for entrant in field
    ]


def scenario_list(scenarios: Scenarios) -> list[Scenario]:
    """Load each scenario once. A suite's name stands for its members."""
    if isinstance(scenarios, Scenario | str | PathLike) or not isinstance(scenarios, Iterable):
        scenarios = [scenarios]
    found: dict[str, Scenario] = {}
    for given in scenarios:
        members = SUITES[given] if isinstance(given, str) and given in SUITES else [given]
        for scenario in map(load_scenario, members):
            if found.setdefault(scenario.name.casefold(), scenario).digest() != scenario.digest():
                raise InputError(
                    f"Two different scenarios are called {scenario.name!r}. Rename one."
                )
    if not found:
        raise InputError("Name at least one scenario.")
    return list(found.values())


def seed_list(seeds: Seeds, first: int = 0) -> list[int]:
    """A count means that many seeds from `first`."""
    if isinstance(seeds, int | np.integer):
        if not 1 <= seeds <= MOST_SEEDS:
            raise InputError(f"seeds is a count, from 1 to {MOST_SEEDS}, not {seeds}.")
        return list(range(first, first + seeds))
    numbers = list(seeds) if isinstance(seeds, Iterable) else []
    if not numbers or not all(isinstance(n, int | np.integer) and n >= 0 for n in numbers):
        raise InputError(f"seeds should be a count, or whole numbers from 0, not {seeds!r:.60}.")
    return list(dict.fromkeys(map(int, numbers)))


def _train(
    algorithm: type[Algorithm],
    config: Algorithm.Config,
    job: Job | Parcel,
    oracle: Oracle | None,
    progress: Callable[[int], None] | None,
) -> Trained:
    config = config.model_copy(deep=True)  # a list that one run edits must not reach the next
    with _one_torch_thread():
        outcome = train_and_score(
            algorithm, config, job.scenario, oracle, job.seed, job.steps, progress
        )
    return Trained(outcome, versions())


def versions() -> dict[str, str]:
    """Of what this process has loaded that can change a score."""
    found = {DISTRIBUTION: VERSION, "python": platform.python_version()}
    for name in ("numpy", "numba", "torch"):
        if version := getattr(sys.modules.get(name), "__version__", None):
            found[name] = str(version)
    return found


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Torch's sums depend on how many threads share them, and a score must not."""
    torch = sys.modules.get("torch")
    if torch is None:
        yield
        return
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
