"""Doing jobs on a Dask cluster, whose workers need share no file system with the study."""

import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError, missing_extra
from d2dsim.studies.execution import Failed
from d2dsim.studies.live import Job
from d2dsim.studies.local import Finished
from d2dsim.studies.measuring import Measured
from d2dsim.studies.provenance import Inventory, package_digest
from d2dsim.studies.shipping import attempt_packed, pack

try:
    import distributed
except ImportError:
    raise missing_extra("--scheduler", "cluster") from None

_CONNECT_SECONDS = 10


def run_on_cluster(jobs: Sequence[Job], inventory: Inventory, address: str) -> Finished:
    """Do the jobs on the workers of the scheduler at `address`."""
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        hint = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(f"no Dask scheduler answers at {address}: {error}", hint=hint) from None
    with client:
        inputs = _Inputs(inventory)
        client.register_plugin(inputs, name=inputs.name)
        try:
            futures = {
                client.submit(_attempt, pack(job, inventory), inputs.name, _build(), pure=False): i
                for i, job in enumerate(jobs)
            }
            for future in dask.as_completed(futures, loop=client.loop):
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = Failed(f"the cluster could not do it: {error!r}")
                yield futures[future], outcome
        finally:
            if client.status == "running":
                client.unregister_worker_plugin(inputs.name)


class _Inputs(distributed.WorkerPlugin):
    """Copies the input files to every worker, even one that joins later."""

    def __init__(self, inventory: Inventory) -> None:
        self.name = f"d2dsim-{uuid.uuid4().hex}"
        self.paths: dict[str, Path] = {}
        self._files = {key: (path.name, path.read_bytes()) for path, key in inventory.files.items()}

    def setup(self, worker: Any) -> None:
        for key, (name, data) in self._files.items():
            self.paths[key] = path = Path(worker.local_directory, self.name, key, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)

    def teardown(self, worker: Any) -> None:
        for path in self.paths.values():
            path.unlink(missing_ok=True)


def _attempt(data: bytes, inputs: str, build: list[str]) -> Measured | Failed:
    if build != _build():
        return Failed("the worker has another version of d2dsim or numpy: install the same ones")
    worker: Any = distributed.get_worker()
    return attempt_packed(data, worker.plugins[inputs].paths)


def _build() -> list[str]:
    import numpy as np

    packages = ("d2dsim.kernel", "d2dsim.modules", "d2dsim.plugins")
    return [np.__version__, *map(package_digest, packages)]
