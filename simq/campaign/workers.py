"""Where tasks run: on threads of this process, or on a Dask cluster."""

import os
import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from simq.campaign.plan import engine
from simq.campaign.work import Pulse, Task, perform
from simq.errors import InputError, RunError
from simq.files import write_atomically


class Cancelled(Exception):
    """Ends a run that is no longer wanted."""


class Threads:
    """Kernels, NumPy and Arrow all let go of the interpreter lock, so threads use every core."""

    def __init__(self, results: Path, jobs: int | None, pulse: Pulse) -> None:
        self.results, self._pulse = results, pulse
        self.count = jobs or usable_cores()
        self._executor = ThreadPoolExecutor(self.count)
        self._cancelled = threading.Event()
        self._one_at_a_time = threading.Lock()
        # Freeing one large array makes glibc keep freed memory for reuse, up to twice that size.
        # Otherwise every block's arrays go back to the system and are faulted in afresh.
        np.empty(30 << 20, np.uint8)

    def submit(self, task: Task) -> Future[Any]:
        return self._executor.submit(self._perform, task)

    def _perform(self, task: Task) -> None:
        if task.point.profile.axis.observations * task.point.profile.seconds > 2e-4:
            return perform(task, self.results, self._beat)
        with self._one_at_a_time:  # tiny runs are mostly Python, and would fight over its lock
            return perform(task, self.results, self._beat)

    def _beat(self, rows: int) -> None:
        if self._cancelled.is_set():
            raise Cancelled
        self._pulse(rows)

    def collect(self, task: Task, future: Future[Any]) -> None:
        future.result()

    def close(self) -> None:
        self._cancelled.set()
        self._executor.shutdown(wait=False, cancel_futures=True)


class Cluster:
    """Workers share no disk with us: a task carries its model, and its files come back as bytes."""

    def __init__(self, results: Path, address: str, pulse: Pulse) -> None:
        try:
            import distributed
        except ImportError:
            mend = "install simq with its extra: pip install '.[cluster]' in the checkout"
            raise InputError(f"--scheduler needs Dask; {mend}") from None
        self.results, self._pulse = results, pulse
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            mend = "give the address that `dask scheduler` prints, such as tcp://host:8786"
            raise InputError(f"--scheduler {address}: {error}; {mend}") from None
        self._executor = self._client.get_executor(pure=False)

    @property
    def count(self) -> int:
        try:
            return max(sum(self._client.nthreads().values()), 2)
        except Exception as error:
            raise _lost(error) from None

    def submit(self, task: Task) -> Future[Any]:
        try:
            future: Future[Any] = self._executor.submit(_perform_elsewhere, task, engine())
        except Exception as error:
            raise _lost(error) from None
        return future

    def collect(self, task: Task, future: Future[Any]) -> None:
        try:
            files = future.result()
        except (InputError, RunError):
            raise
        except Exception as error:
            raise _lost(error) from None
        # The summary goes last: it is what says that the runs are done.
        for name in sorted(files, key=lambda name: "summaries" in name):
            (self.results / name).parent.mkdir(exist_ok=True)
            write_atomically(self.results / name, files[name])
        self._pulse(int(task.observations))

    def close(self) -> None:
        self._client.close(timeout=0.4)


def _perform_elsewhere(task: Task, expected: str) -> dict[str, bytes]:
    if engine() != expected:
        mend = "install the same versions of simq and NumPy everywhere"
        raise RunError(f"a worker has {engine()} where this machine has {expected}; {mend}")
    with tempfile.TemporaryDirectory() as scratch:
        perform(task, Path(scratch), lambda rows: None)
        files = (path for path in Path(scratch).rglob("*") if path.is_file())
        return {str(path.relative_to(scratch)): path.read_bytes() for path in files}


def _lost(error: Exception) -> RunError:
    cause = f"{type(error).__name__}: {error}".splitlines()[0]
    return RunError(f"the cluster failed ({cause}); the same command picks up from here")


def usable_cores() -> int:
    """The cores that this process may use: its affinity, and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores or 1
    return min(cores or 1, -(-quota // period))
