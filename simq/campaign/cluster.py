"""Tasks on a Dask cluster, whose workers share no disk with us.

A task carries its model and plugin; data files go once, and Dask hands them to the workers. A
task's files stay on the worker's own disk until they have been fetched, piece by piece, so no
trace is ever in memory whole.
"""

import logging
import math
import pickle
import platform
import shutil
import tempfile
import time
import warnings
import weakref
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import scipy

import simq
from simq.campaign.shipping import pack, unpack
from simq.campaign.work import OnRows, Task, run_replications
from simq.campaign.workers import Cancelled
from simq.core.errors import ClusterError, InputError, RunError
from simq.core.files import write_atomically
from simq.core.sources import source_digest
from simq.storage.results.upgrades import NUMPY, SCIPY, minor

PIECE = 1 << 17  # bytes
PIECES_A_TRIP = 64
ATTEMPTS = 3
PATIENCE = 60  # seconds with no worker to run on, after which even --quiet says so

log = logging.getLogger("simq")


@dataclass(frozen=True)
class Parcel:
    """A task's files on a worker. They go when it forgets the task, as it does if we die.

    Paths travel as text: an older Python cannot unpickle a Path of Python 3.13.
    """

    worker: str
    folder: str
    sizes: dict[str, int]  # summaries last: they are what says that a run is done


class WorkerLost(Exception):
    """A worker went before its files were fetched."""


class Cluster:
    def __init__(self, results: Path, address: str, on_rows: OnRows) -> None:
        try:
            import distributed
        except ImportError:
            fix = "install simq with its extra: pip install '.[cluster]' in the checkout"
            raise InputError(f"--scheduler needs Dask; {fix}") from None
        self.results, self._progress = results, on_rows
        self._held: dict[Future[None], Any] = {}  # Dask drops a task whose future nobody holds
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we say what failed
        try:
            # A client that fails on the form of its address hangs, and complains, at exit.
            distributed.comm.get_address_host_port(address)
            with warnings.catch_warnings():  # a table of versions; we name those that matter
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            fix = "give the address that `dask scheduler` prints, such as tcp://host:8786"
            raise InputError(f"--scheduler {address}: {error}; {fix}") from None
        self._data: dict[str, Any] = {}  # of each data file's digest, its future
        self._packed = lru_cache(maxsize=1)(pack)
        self._threads, self._counted = 0, -math.inf
        self._idle_since, self._said = math.inf, logging.NOTSET

    def count(self) -> int:
        if time.monotonic() > self._counted + 0.5:
            try:
                workers = self._client.sync(self._client.scheduler.identity)["workers"].values()
            except Exception as error:
                raise self._failure(error) from None
            self._threads = sum(w["nthreads"] for w in workers if w["status"] != "paused")
            self._counted = time.monotonic()
            self._watch(bool(workers))
        return max(self._threads, 1)

    def _watch(self, any_worker: bool) -> None:
        """Dask waits for ever, and in silence, for a worker that can take a task."""
        if self._threads:
            self._idle_since, self._said = math.inf, logging.NOTSET
            return
        self._idle_since = min(self._idle_since, self._counted)
        waited = self._counted - self._idle_since
        level = logging.ERROR if waited >= PATIENCE else logging.WARNING
        if level > self._said and not (any_worker and waited < PATIENCE / 12):  # a short pause
            address = self._client.scheduler.address
            cause = f"the cluster has no workers; start some with `dask worker {address}`"
            if any_worker:
                cause = "every worker has paused for lack of memory; raise their --memory-limit"
            log.log(level, "waiting: %s", cause)
            self._said = level

    def submit(self, task: Task) -> Future[None]:
        stored: Future[None] = Future()
        stored.add_done_callback(lambda _: self._held.pop(stored, None))
        self._send(task, stored, 1)
        return stored

    def _send(self, task: Task, stored: Future[None], attempt: int) -> None:
        # As bytes, which the scheduler passes on unopened and a worker opens once it has checked.
        point, data = self._packed(task.point)
        runs = pickle.dumps(
            (_software(SCIPY in task.point.versions), task.replications, task.trace)
        )
        try:
            files = [self._sent(digest, values) for digest, values in data.items()]
            self._held[stored] = self._client.submit(_run_task, runs, point, *files, pure=False)
        except Exception as error:
            stored.set_exception(self._failure(error))
        else:  # Dask makes these calls one at a time, on a thread of their own
            self._held[stored].add_done_callback(partial(self._receive, task, stored, attempt))

    def _sent(self, digest: str, values: object) -> Any:
        """A task whose result is the data. What is scattered instead is lost with its worker."""
        if digest not in self._data:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._data[digest] = self._client.submit(bytes, pickle.dumps(values), pure=False)
        return self._data[digest]

    def _receive(self, task: Task, stored: Future[None], attempt: int, remote: Any) -> None:
        try:
            for name, pieces in groupby(self._pieces(remote), key=lambda piece: piece[0]):
                (self.results / name).parent.mkdir(exist_ok=True)
                write_atomically(self.results / name, (content for _, content in pieces))
        except WorkerLost as error:
            if attempt < ATTEMPTS:
                self._send(task, stored, attempt + 1)
            else:
                stored.set_exception(self._failure(error))
        except Exception as error:
            stored.set_exception(error)
        else:
            self._progress(int(task.observations))
            stored.set_result(None)

    def _pieces(self, remote: Any) -> Iterator[tuple[str, bytes]]:
        try:
            parcel: Parcel = remote.result()
        except (InputError, RunError):
            raise
        except BaseException as error:  # Dask's cancellation is no Exception
            raise self._failure(error) from None
        wanted = [(name, at) for name, size in parcel.sizes.items() for at in range(0, size, PIECE)]
        for start in range(0, len(wanted), PIECES_A_TRIP):
            some = wanted[start : start + PIECES_A_TRIP]
            try:
                answers = self._client.run(_read, parcel.folder, some, workers=[parcel.worker])
            except Exception as error:
                raise WorkerLost(f"{parcel.worker}: {error}") from None
            yield from zip((name for name, _ in some), answers[parcel.worker], strict=True)

    def close(self) -> None:
        self._client.close(timeout=0.4)

    def _failure(self, error: BaseException) -> ClusterError:
        """Two versions of Python may work together. If not, Dask's errors do not name them."""
        cause = f"the cluster failed ({type(error).__name__}: {error}".splitlines()[0] + ")"
        ours = minor(platform.python_version())
        with suppress(Exception):  # the scheduler may be what has failed
            found = self._client.sync(self._client.get_versions, callback_timeout=5)
            machines = {f"the worker {at}": each for at, each in found["workers"].items()}
            for name, machine in (machines | {"the scheduler": found["scheduler"]}).items():
                if (theirs := minor(machine["host"]["python"])) != ours:
                    cause += f", probably because {_mismatch(name, 'Python', theirs, ours)}"
                    return ClusterError(cause)
        return ClusterError(f"{cause}; the same command continues from here")


def _software(scipy_draws: bool) -> dict[str, str]:
    """What must be the same on a worker. Models travel as objects, so that is all of simq."""
    return {
        "simq": f"{simq.__version__} (source {source_digest(Path(simq.__file__).parent)})",
        NUMPY: minor(np.__version__),
    } | ({SCIPY: minor(scipy.__version__)} if scipy_draws else {})


def _mismatch(machine: str, name: str, theirs: str, ours: str) -> str:
    cause = f"{machine} has {name} {theirs}, and this machine has {ours}"
    return f"{cause}; install the same versions everywhere"


# What follows runs on a worker.


def _run_task(runs: bytes, point: bytes, *data: bytes) -> Parcel:
    import distributed

    worker = distributed.get_worker()
    expected, replications, trace = pickle.loads(runs)
    for name, version in _software(SCIPY in expected).items():
        if version != expected[name]:
            raise ClusterError(
                _mismatch(f"the worker {worker.address}", name, version, expected[name])
            )
    state = worker.state.tasks[worker.get_current_task()]

    def on_rows(rows: int) -> None:
        if state.state == "cancelled":  # Dask cannot stop a running task, but it can be asked
            raise Cancelled

    folder = Path(tempfile.mkdtemp(prefix="simq-", dir=worker.local_directory))
    parcel = Parcel(worker.address, str(folder), {})
    # Not tied to the parcel: a worker that is short of memory moves it to disk, and drops it.
    remove = weakref.finalize(state, shutil.rmtree, folder, ignore_errors=True)
    try:
        run_replications(Task(unpack(point, *data), replications, trace), folder, on_rows)
    except BaseException:
        remove()
        raise
    for path in [*folder.glob("*/*/traces/*"), *folder.glob("*/*/summaries/*")]:
        parcel.sizes[path.relative_to(folder).as_posix()] = path.stat().st_size
    return parcel


def _read(folder: str, pieces: list[tuple[str, int]]) -> list[bytes]:
    contents = []
    for name, offset in pieces:
        with Path(folder, name).open("rb") as file:
            file.seek(offset)
            contents.append(file.read(PIECE))
    return contents
