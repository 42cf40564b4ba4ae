"""Make the runs that a folder lacks."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from mmemq_bench import protocol
from mmemq_bench.catalog import Lineup, Settings, entrants
from mmemq_bench.runs.cluster import connected, on_cluster
from mmemq_bench.runs.files import Run, Setup
from mmemq_bench.runs.jobs import Event, Failure, Fault, Job, Scenarios, Seeds, Trained, plan
from mmemq_bench.runs.optima import Optima
from mmemq_bench.runs.pool import in_workers
from mmemq_bench.runs.progress import Display
from mmemq_bench.runs.store import Store
from mmemq_envs import InputError

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["Batch", "RunsFailedError", "describe_failures", "run", "run_jobs"]


class Batch(NamedTuple):
    runs: list[Run]
    """Those found and those made, in the order of the jobs."""
    failures: list[Failure]


class RunsFailedError(RuntimeError):
    """Some runs failed. The others were made all the same, and are in `runs` and on disk."""

    def __init__(self, runs: list[Run], failures: list[Failure]) -> None:
        super().__init__(describe_failures(failures))
        self.runs = runs
        self.failures = failures


def run(
    algorithms: Lineup = None,
    scenarios: Scenarios = "quick",
    *,
    seeds: Seeds = protocol.SEEDS,
    steps: int = protocol.STEPS,
    settings: Settings | None = None,
    out: str | PathLike[str] = "results",
    jobs: int | None = None,
    scheduler: "str | Client | None" = None,
    overwrite: bool = False,
    progress: bool = True,
) -> list[Run]:
    """Train and score every algorithm on every scenario and seed, skipping the runs in `out`.

    An algorithm is a class, or any string that `mmemq run --algo` takes; a dict gives them labels.
    `scenarios` may name suites. `seeds` is a count from 0, or the seeds themselves. `settings`
    changes configs, as in `{"iql": {"epsilon": 0.1}}`.

    Runs are made in this process, unless `jobs` asks for that many worker processes or
    `scheduler` gives a Dask client or address. A run that fails does not stop the others:
    `RunsFailedError` is raised at the end.
    """
    batch = run_jobs(
        plan(entrants(algorithms, settings), scenarios, seeds, steps),
        out,
        workers=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=progress,
    )
    if batch.failures:
        raise RunsFailedError(*batch)
    return batch.runs


def run_jobs(
    jobs: Sequence[Job],
    out: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Batch:
    """`run` for any list of jobs. It returns the failures instead of raising them."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"jobs should be a whole number from 1, not {workers!r}.")
    if workers is not None and scheduler is not None:
        raise InputError("Give jobs or a scheduler, not both: a cluster has its own workers.")
    store = Store(Path(out).expanduser(), overwrite)
    found = {place: store.finished(setup) for place, setup in _setups(jobs).items()}
    runs = {job: found[_place(job)].get(job.seed) for job in jobs}
    pending = [job for job in jobs if runs[job] is None]
    store.prepare(_setups(pending).values())
    for entrant in dict.fromkeys(job.entrant for job in pending):
        store.keep_source(entrant.loaded)
    failures: list[Failure] = []

    def record(job: Job, event: Event) -> None:
        if isinstance(event, Trained):
            runs[job] = made = _run_of(job, event, optima)
            store.save(made)
        elif isinstance(event, Fault):
            failures.append(Failure(job, event))
        display.show(job, event)

    with connected(scheduler if pending else None) as client:
        optima = Optima((job.scenario for job in pending), progress)
        with Display(pending, len(jobs) - len(pending), progress) as display:
            _dispatch(pending, optima, workers, client, record)
    return Batch([made for made in runs.values() if made], failures)


def describe_failures(failures: Sequence[Failure]) -> str:
    """Each distinct fault once, with its traceback, and then the runs that it stopped."""
    stopped: dict[Fault, list[Job]] = {}
    for job, fault in failures:
        stopped.setdefault(fault, []).append(job)
    lines = [fault.traceback for fault in stopped if fault.traceback]
    lines.append(f"{len(failures)} {'run' if len(failures) == 1 else 'runs'} failed:")
    for fault, jobs in stopped.items():
        lines += [f"  {job}" for job in jobs]
        lines += [f"    {line}" for line in fault.message.splitlines()]
    return "\n".join(lines)


def _dispatch(
    jobs: Sequence[Job],
    optima: Optima,
    workers: int | None,
    client: "Client | None",
    record: Callable[[Job, Event], None],
) -> None:
    if client is not None:
        events = on_cluster(jobs, optima, client)
    elif workers is not None:
        events = in_workers(jobs, optima, workers)
    else:
        for job in jobs:
            record(job, job.perform(optima.oracle(job.scenario), partial(record, job)))
        return
    with closing(events):
        for job, event in events:
            record(job, event)


def _place(job: Job) -> tuple[str, str]:
    return job.scenario.name, job.entrant.label


def _setups(jobs: Sequence[Job]) -> dict[tuple[str, str], Setup]:
    """The setup of each folder that the jobs write to."""
    setups: dict[tuple[str, str], Setup] = {}
    scenarios: dict[str, object] = {}
    for job in jobs:
        setup = setups.setdefault(_place(job), job.setup)
        scenario = scenarios.setdefault(job.scenario.name, job.setup.scenario)
        if setup != job.setup or scenario != job.setup.scenario:
            raise InputError(f"{job} differs from another job of that label or scenario name.")
    return setups


def _run_of(job: Job, trained: Trained, optima: Optima) -> Run:
    return Run(
        **dict(job.setup),
        seed=job.seed,
        versions=trained.versions,
        optimal_cost=optima.optimal_costs.get(job.scenario.name),
        lower_bound=optima.lower_bounds.get(job.scenario.name),
        curve=trained.outcome.curve,
        final=trained.outcome.final,
    )
