"""Jobs on a Dask cluster. Each brings its files and its oracle, so no shared disk is needed."""

import pickle
import tempfile
import uuid
import warnings
from asyncio import CancelledError
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmemq_bench.runs.jobs import Event, Fault, Job, Trained
from mmemq_bench.runs.optima import Optima, PackedOracle
from mmemq_bench.runs.pool import in_a_worker
from mmemq_bench.version import DISTRIBUTION, VERSION
from mmemq_envs import InputError

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["connected", "on_cluster"]


@contextmanager
def connected(scheduler: "str | Client | None") -> Iterator["Client | None"]:
    """A client for `scheduler`, if there is one. A client that was passed in is left open."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'dask[distributed]'.") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    advice = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
    if not scheduler:  # Dask would start a cluster of its own
        raise InputError(f"The scheduler's address is empty. {advice}")
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"Cannot reach a scheduler at {scheduler} ({error}). {advice}") from None
    with client:
        yield client


def on_cluster(
    jobs: Sequence[Job], optima: Optima, client: "Client"
) -> Generator[tuple[Job, Event], None, None]:
    from distributed import as_completed

    if not client.nthreads():
        warnings.warn("The scheduler has no workers yet. Waiting for them.", stacklevel=2)
    # Bytes, because Dask would look inside tuples and unpickle a user's class on the scheduler.
    parcels = {job: pickle.dumps(job.packed()) for job in jobs}
    oracles: dict[str, Any] = {}
    futures: dict[Any, Job] = {}
    try:
        for job, parcel in parcels.items():
            name = job.scenario.name
            if name not in oracles:
                oracles[name] = _share(client, PackedOracle.of(optima.oracle(job.scenario)))
            key = f"mmemq-{uuid.uuid4().hex}"
            futures[client.submit(_perform, VERSION, parcel, oracles[name], key=key)] = job
        for future in as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                ending = future.result()
            except (Exception, CancelledError) as error:
                ending = Fault(f"The cluster could not finish it. {type(error).__name__}: {error}")
            yield job, ending
    finally:
        for future in (*futures, *oracles.values()):
            future.release()


def _share(client: "Client", oracle: PackedOracle | None) -> Any:
    """As a task and not as scattered data, which would be lost with the worker that held it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, pickle.dumps(oracle), key=f"oracle-{uuid.uuid4().hex}")


def _perform(version: str, sent: bytes, oracle: bytes) -> Trained | Fault:
    """On a Dask worker. A child process makes the run, so a crash does not take the worker down."""
    if version != VERSION:
        message = f"A worker has {DISTRIBUTION} {VERSION}. Install {version} there, as here."
        return Fault(message, is_mistake=True)
    parcel = pickle.loads(sent)
    with tempfile.TemporaryDirectory(prefix="mmemq-") as folder:
        if not all(module.path.exists() for module in parcel.snapshot.modules.values()):
            parcel = parcel._replace(snapshot=parcel.snapshot.unpacked(Path(folder)))
        return in_a_worker(parcel, pickle.loads(oracle))
