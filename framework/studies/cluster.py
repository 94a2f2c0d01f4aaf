"""Doing jobs on a Dask cluster, whose workers need share no file system with the study.

The scheduler and every worker need the same d2dsim, numpy and minor version of Python. Each run has
a process to itself, however many threads its worker has, and its provenance names that worker's
versions. Traced runs stay on your machine. When a study ends, even by `kill -9`, the scheduler has
the workers stop its processes and delete its files.

A study says so when the scheduler has no workers, and names any run that has taken over a minute
and four times as long as any other. A run whose worker dies is tried once more, on a cluster or
not.
"""

import functools
import multiprocessing
import queue
import shutil
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, missing_extra
from d2dsim.studies.execution import Failed
from d2dsim.studies.jobs import Job
from d2dsim.studies.local import Finished
from d2dsim.studies.measuring import Measured
from d2dsim.studies.processes import Processes
from d2dsim.studies.provenance import Inventory, package_digest
from d2dsim.studies.shipping import pack

try:
    import distributed
except ImportError:
    raise missing_extra("--scheduler", "cluster") from None

_CONNECT_SECONDS = 10
_QUIET_SECONDS = 5


def run_on_cluster(
    jobs: Sequence[Job], inventory: Inventory, address: str, began: Callable[[int], None]
) -> Finished:
    """Do the jobs on the workers of the scheduler at `address`."""
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        hint = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(f"no Dask scheduler answers at {address}: {error}", hint=hint) from None
    with client:
        inputs = _Inputs(inventory)
        try:
            client.register_plugin(_Janitor(client.id, inputs.name), name=inputs.name)
            client.register_plugin(inputs, name=inputs.name)
        except ImportError as error:
            hint = "Install the same d2dsim where the scheduler and the workers run."
            raise InputError(f"the cluster lacks d2dsim: {error}", hint=hint) from None
        try:
            client.subscribe_topic(inputs.name, lambda event: began(event[1]))
            attempt, futures = functools.partial(_attempt, inputs.name, _build()), {}
            for index, job in enumerate(jobs):
                data = pack(job, inventory.files, inventory.own_modules)
                limit = job.scenario.limits.wall_time
                futures[client.submit(attempt, index, data, limit, pure=False)] = index
            for future in _as_completed(client, futures):
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = Failed(f"the cluster could not do it: {error!r}")
                yield futures[future], outcome
        finally:
            if client.status == "running":
                client.unregister_worker_plugin(inputs.name)


def _as_completed(client: Any, futures: Iterable[Any]) -> Iterator[Any]:
    """Yield each future when it is done, and say so while there is nobody to do any."""
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    left, told = 0, False
    for left, future in enumerate(futures, start=1):  # noqa: B007
        future.add_done_callback(done.put)
    while left:
        try:
            future = done.get(timeout=_QUIET_SECONDS)
        except queue.Empty:
            idle = not client.nthreads()
            if idle and not told:
                print(f"The scheduler has no workers. {left} run(s) wait for one.", file=sys.stderr)
            told = idle
        else:
            left -= 1
            yield future


class _Inputs(distributed.WorkerPlugin):
    """Gives every worker, even one that joins later, the input files and processes for its runs."""

    def __init__(self, inventory: Inventory) -> None:
        self.name = f"d2dsim-{uuid.uuid4().hex}"
        self.paths: dict[str, Path] = {}
        self._files = {key: (path.name, path.read_bytes()) for path, key in inventory.files.items()}

    def setup(self, worker: Any) -> None:
        multiprocessing.current_process().daemon = False  # As a nanny's child it could have none.
        self.processes = Processes()
        for key, (name, data) in self._files.items():
            self.paths[key] = path = Path(worker.local_directory, self.name, key, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)

    def teardown(self, worker: Any) -> None:
        self.processes.close()
        shutil.rmtree(Path(worker.local_directory, self.name), ignore_errors=True)


class _Janitor(distributed.SchedulerPlugin):
    """Takes a study's `_Inputs` off the workers when its client is gone, as after a kill."""

    def __init__(self, client: str, name: str) -> None:
        self._client, self.name = client, name

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self.name)
            if self.name in scheduler.worker_plugins:
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def _attempt(
    inputs: str, build: dict[str, str], index: int, data: bytes, limit: float | None
) -> Measured | Failed:
    # Before anything is unpacked: another Python's bytecode would crash this one.
    for name, own in _build().items():
        if own != build.get(name):
            versions = "" if name.startswith("d2dsim") else f" ({own}, not {build.get(name)})"
            return Failed(f"the worker has another version of {name}{versions}: install the same")
    worker: Any = distributed.get_worker()
    worker.log_event(inputs, index)
    plugin = worker.plugins[inputs]
    outcome: Measured | Failed = plugin.processes.attempt(data, plugin.paths, limit)
    return outcome


def _build() -> dict[str, str]:
    import numpy as np

    packages = ("d2dsim.kernel", "d2dsim.studies", "d2dsim.modules", "d2dsim.plugins")
    python = "{}.{}".format(*sys.version_info)
    return {"Python": python, "numpy": np.__version__} | {p: package_digest(p) for p in packages}
