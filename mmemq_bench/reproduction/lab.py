"""What experiments measure with: their size, the harness, and probes kept on disk."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmemq_bench import protocol
from mmemq_bench.catalog import Entrant
from mmemq_bench.digests import digest_of
from mmemq_bench.reproduction.data import Row
from mmemq_bench.runs import Job, Run, RunsFailedError, run_jobs
from mmemq_bench.runs.progress import waiting
from mmemq_bench.version import VERSION
from mmemq_bench.writing import write_file
from mmemq_envs import Scenario

__all__ = ["FULL", "QUICK", "Lab", "Scale"]


@dataclass(frozen=True)
class Scale:
    seeds: int
    steps: int
    most_states: int
    """Of a scenario that the paper fixes. A larger one gets a coarser grid, or is left out."""
    most_random_states: int
    """Of a random layout, of which each seed has its own to solve."""


FULL = Scale(seeds=5, steps=protocol.STEPS, most_states=2**24, most_random_states=2**20)
QUICK = Scale(seeds=2, steps=60_000, most_states=2**17, most_random_states=2**16)


@dataclass(frozen=True)
class Lab:
    scale: Scale
    out: Path
    jobs: int | None = None
    progress: bool = True

    @property
    def seeds(self) -> range:
        return range(self.scale.seeds)

    def run(self, cases: Iterable[tuple[Entrant, Scenario, int]]) -> list[Run]:
        """Each (entrant, scenario, seed) through the ordinary harness, in that order."""
        cases = list(cases)
        jobs = {(e.label, s.name, seed): Job(e, s, seed, self.scale.steps) for e, s, seed in cases}
        batch = run_jobs(list(jobs.values()), self.out, workers=self.jobs, progress=self.progress)
        if batch.failures:
            raise RunsFailedError(*batch)
        made = dict(zip(jobs, batch.runs, strict=True))
        return [made[entrant.label, scenario.name, seed] for entrant, scenario, seed in cases]

    def probe(self, measure: Callable[..., Iterable[Mapping[str, Any]]], **given: Any) -> list[Row]:
        """`measure(seed, **given)` for each seed, unless an earlier command has kept its rows.

        A probe looks inside a learner or the network, which a run's scores cannot.
        """
        rows: list[Row] = []
        for seed in self.seeds:
            name = f"{measure.__name__.strip('_')}-{digest_of([VERSION, given])[:10]}-{seed}"
            path = self.out / "probes" / f"{name}.json"
            with suppress(OSError, ValueError):
                rows += json.loads(path.read_bytes())
                continue
            with waiting(f"Measuring {name.partition('-')[0]}, seed {seed}", self.progress):
                found = [{"seed": seed, **row} for row in measure(seed, **given)]
            write_file(path, json.dumps(found))
            rows += found
        return rows
