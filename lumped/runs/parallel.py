"""Run jobs on threads, with a progress bar, and stop promptly on Ctrl-C."""

import os
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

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
    work: Callable[[Job, NDArray[Any]], Answer], jobs: Iterable[Job], threads: int
) -> Generator[tuple[Job, Answer], None, None]:
    """Yield each job with `work(job, stop)`, as it finishes. `stop[0]` is set when the caller leaves.

    Even one thread is a worker, because Python only notices Ctrl-C while the main thread is in Python.
    """
    stop, waiting = np.zeros(1, np.int8), iter(jobs)
    running: dict[Future[Answer], Job] = {}
    with ThreadPoolExecutor(threads) as pool:
        try:
            while True:
                running |= {
                    pool.submit(work, j, stop): j for j in islice(waiting, 2 * threads - len(running))
                }
                if not running:
                    return
                for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            stop[0] = 1
            pool.shutdown(cancel_futures=True)
