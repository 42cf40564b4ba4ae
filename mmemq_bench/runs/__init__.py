"""Many runs: planned, spread over processes or a cluster, kept on disk and resumed."""

from mmemq_bench.runs.external import record
from mmemq_bench.runs.files import Run, RunFileError, load_runs, read_run
from mmemq_bench.runs.jobs import Failure, Job, plan
from mmemq_bench.runs.runner import Batch, RunsFailedError, run, run_jobs
from mmemq_bench.runs.store import ConflictError

__all__ = [
    "Batch",
    "ConflictError",
    "Failure",
    "Job",
    "Run",
    "RunFileError",
    "RunsFailedError",
    "load_runs",
    "plan",
    "read_run",
    "record",
    "run",
    "run_jobs",
]
