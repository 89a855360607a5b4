"""Run jobs on threads, with a progress bar, and stop promptly on Ctrl-C."""

import os
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

from tqdm import tqdm

from ..averaging import Watcher
from ..errors import whole

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return whole("threads", threads, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def progress_bar(total: float, unit: str, wanted: bool | None) -> tqdm:
    """By default it appears after a second, and only in a terminal or a notebook."""
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    shown = watched if wanted is None else wanted
    delay = 0 if wanted else 1
    return tqdm(total=total, unit=f" {unit}", unit_scale=True, disable=not shown, delay=delay, leave=False)


def in_threads(
    work: Callable[[Job, Watcher], Answer], jobs: Iterable[Job], threads: int, partly: Callable[[float], None]
) -> Generator[tuple[Job, Answer], None, None]:
    """Yield each job with `work(job, watcher)`, as it finishes. Watchers say stop when the caller leaves.

    `partly` is told now and then how much the running jobs say they have done.

    Even one thread is a worker, because Python only notices Ctrl-C while the main thread is in Python.
    """
    waiting = iter(jobs)
    running: dict[Future[Answer], tuple[Job, Watcher]] = {}
    with ThreadPoolExecutor(threads) as pool:
        try:
            while True:
                for job in islice(waiting, 2 * threads - len(running)):
                    watcher = Watcher()
                    running[pool.submit(work, job, watcher)] = job, watcher
                if not running:
                    return
                for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future)[0], future.result()
                partly(sum(watcher.done for _, watcher in running.values()))
        finally:
            for _, watcher in running.values():
                watcher.stop[0] = 1
            pool.shutdown(cancel_futures=True)
