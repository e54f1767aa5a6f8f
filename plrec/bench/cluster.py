"""Batches on a Dask cluster. Its workers need plrec-asp, and none of the files."""

import logging
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import clingo

from plrec.bench.experiment import Experiment
from plrec.bench.local import Finished
from plrec.bench.work import Batch, Outcome
from plrec.bench.worker import Worker
from plrec.errors import InputError, missing_extra
from plrec.version import VERSION

_CONNECT_SECONDS = 10
_of_this_thread = threading.local()


class ClusterPool:
    largest_batch = 128  # results come back a batch at a time

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise missing_extra("--scheduler", "cluster") from None
        # Dask logs tracebacks for the failures that are reported below.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address = address
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.width = sum(self._client.nthreads().values())

    def run(self, experiment: Experiment, batches: Sequence[Batch]) -> Iterator[Finished]:
        positions = {
            self._client.submit(_run_batch, _Parcel(experiment, batch), pure=False): position
            for position, batch in enumerate(batches)
        }
        for future in self._dask.as_completed(list(positions), loop=self._client.loop):
            position = positions.pop(future)
            try:
                outcomes = future.result()
            except self._dask.KilledWorker:
                outcomes = ["the worker died"] * len(batches[position].problems)
            except (CancelledError, OSError) as error:
                cause = f"lost the scheduler at {self._address}; the same command resumes"
                raise InputError(f"{cause} ({error})") from None
            except ImportError as error:
                raise InputError(f"a worker of the cluster lacks plrec-asp: {error}") from None
            future.release()
            yield from ((position, index, outcome) for index, outcome in enumerate(outcomes))

    def close(self) -> None:
        self._client.close()


class _Parcel:
    """Opaque to Dask, which would otherwise search tuples and lists for tasks."""

    def __init__(self, experiment: Experiment, batch: Batch) -> None:
        self.experiment, self.batch = experiment, batch
        self.versions = _versions()


def _versions() -> str:
    return f"plrec-asp {VERSION} with clingo {clingo.__version__}"


def _run_batch(parcel: _Parcel) -> list[Outcome]:
    if parcel.versions != _versions():
        raise InputError(f"a worker of the cluster has {_versions()}, not {parcel.versions}")
    if not hasattr(_of_this_thread, "worker"):
        _of_this_thread.worker = Worker()
    return list(_of_this_thread.worker.run(parcel.experiment, parcel.batch))
