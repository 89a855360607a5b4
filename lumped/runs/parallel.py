"""Run jobs on threads, an executor or a cluster, with a progress bar, and stop promptly on Ctrl-C."""

import math
import os
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from tqdm import tqdm

from ..errors import ModelError, show, whole
from ..methods import JobControl
from ..resources import available_memory, cpu_quota
from .time_estimate import Pace

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def progress_bar(total: float, unit: str, wanted: bool | None) -> tqdm:
    """By default it appears after a second, and only in a terminal or a notebook."""
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    shown = watched if wanted is None else wanted
    delay = 0 if wanted else 1
    # Left to itself, tqdm learns from a quick start, such as a store's points, to skip later updates.
    return tqdm(
        total=total, unit=f" {unit}", unit_scale=True, disable=not shown, delay=delay, leave=False, miniters=0
    )


class Workers:
    """Where jobs run: on our own threads, or on the user's executor or Dask client, which we leave open."""

    def __init__(self, threads: int | None, executor: Any) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.threads = math.ceil(min(cores, cpu_quota())) if threads is None else whole("threads", threads, 1)
        self.memory = available_memory() / 2 if threads is None else None
        self.pace = Pace()
        self.client = executor if hasattr(executor, "get_executor") else None
        self.executor = executor if self.client is None else executor.get_executor(pure=False)
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise ModelError(
                f"executor is {show(executor)}. Give a concurrent.futures executor or a Dask Client."
            )

    @property
    def local(self) -> bool:
        return self.executor is None

    def fit(self, bytes_each: float) -> int:
        """How many of our threads will run. Unless the user chose, no more than half the memory holds."""
        if self.memory is not None and self.local:
            self.threads = max(1, min(self.threads, int(self.memory / bytes_each)))
        return self.threads if self.local else 0

    def count(self) -> int:
        """How many jobs can run at once. A cluster's size may change as it works."""
        if self.client is not None:
            return max(sum(self.client.nthreads().values()), 4)
        return self.threads if self.local else getattr(self.executor, "_max_workers", None) or 32

    def map(
        self, work: Callable[[Job, JobControl], Answer], jobs: Iterable[Job], partly: Callable[[float], None]
    ) -> Generator[tuple[Job, Answer], None, None]:
        """Yield each job with `work(job, control)`, as it finishes. Controls say stop when the caller leaves.

        `partly` is told now and then how much the running jobs say they have done. Even one thread is a
        worker, because Python only notices Ctrl-C while the main thread is in Python.
        """
        size = self.threads
        pool = ThreadPoolExecutor(self.threads) if self.local else self.executor
        running: dict[Future[Answer], tuple[Job, JobControl]] = {}

        def finished(futures: Iterable[Future[Answer]]) -> Generator[tuple[Job, Answer], None, None]:
            for future in futures:
                yield running.pop(future)[0], future.result()

        def next_finished() -> Generator[tuple[Job, Answer], None, None]:
            yield from finished(wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done)
            partly(sum(job_control.done for _, job_control in running.values()))

        try:
            most_queued = 2 * self.count()
            for job in jobs:
                job_control = JobControl()
                running[pool.submit(work, job, job_control)] = job, job_control
                yield from finished([future for future in running if future.done()])
                # The pool was made before `fit` could lower our threads, so no more jobs than that may wait.
                while len(running) >= (self.threads if self.threads < size else most_queued):
                    yield from next_finished()
                    most_queued = 2 * self.count()
            while running:
                yield from next_finished()
        except KeyboardInterrupt as interrupt:
            try:  # Work that is as good as done is worth a moment, so that a store gets it.
                done = wait(running, timeout=0.5).done
                yield from finished(f for f in done if not f.cancelled() and f.exception() is None)
            finally:  # even if the caller fails on that work
                raise interrupt
        finally:
            for future, (_, job_control) in running.items():
                job_control.stop[0] = 1
                future.cancel()
            if self.local:
                pool.shutdown()
