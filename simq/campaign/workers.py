"""Where tasks run: by default, on threads of this process."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from simq.campaign.work import OnRows, Task, run_replications


class Workers(Protocol):
    def count(self) -> int:
        """How many tasks can run at a time."""

    def submit(self, task: Task) -> Future[None]:
        """The future is done when the task's files are in the results folder."""

    def close(self) -> None:
        """Give up what is not done, without waiting for it."""


class Cancelled(Exception):
    """Ends a run that is no longer wanted."""


class Threads:
    """Kernels, NumPy and Arrow all let go of the interpreter lock, so threads use every core."""

    def __init__(self, results: Path, jobs: int | None, progress: OnRows) -> None:
        self.results, self._progress = results, progress
        self._count = jobs or usable_cores()
        self._executor = ThreadPoolExecutor(self._count)
        self._cancelled = threading.Event()
        self._one_at_a_time = threading.Lock()
        # Freeing one large array makes glibc keep freed memory for reuse, up to twice that size.
        # Otherwise every block's arrays go back to the system and are faulted in afresh.
        np.empty(30 << 20, np.uint8)

    def count(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[None]:
        return self._executor.submit(self._run_task, task)

    def map(self, function: Callable[[int], Any], runs: list[int]) -> Iterator[Any]:
        """For runs that write no files. They call `on_rows`, so that they can be stopped."""
        return self._executor.map(function, runs)

    def _run_task(self, task: Task) -> None:
        if task.point.profile.axis.observations * task.point.profile.seconds > 2e-4:
            return run_replications(task, self.results, self.on_rows)
        with self._one_at_a_time:  # tiny runs are mostly Python, and would fight over its lock
            return run_replications(task, self.results, self.on_rows)

    def on_rows(self, rows: int) -> None:
        if self._cancelled.is_set():
            raise Cancelled
        self._progress(rows)

    def close(self) -> None:
        self._cancelled.set()
        self._executor.shutdown(wait=False, cancel_futures=True)


def usable_cores() -> int:
    """The cores that this process may use: its affinity, and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores or 1
    return min(cores or 1, -(-quota // period))
