"""What a sweep costs, beside a peer in the same run: python benchmarks/sweeps.py [PART...]

The parts are points, lives, overhead and threads. The first two need Linux, and threads needs two idle cores.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from workloads import LAW, PHI0

import lumped


def build(omega: float, mu: float = 1.0) -> lumped.Study:
    load = lumped.Harmonic(omega=omega, force={"m2": 1.0})
    return lumped.Study(lumped.models.two_dof(0.8, 0.003, mu=mu), load, LAW, PHI0)


def omegas(count: int) -> list[float]:
    return np.linspace(0.05, 0.3, count).tolist()


def best(work: Callable[[], Any], clock: Callable[[], float]) -> float:
    times = []
    for _ in range(3):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def header(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n" + "| --- " * len(names) + "|")


def overhead() -> None:
    """CPU time, with so few lives that all of it is overhead. The peer is a loop that a user would write."""
    values, built = omegas(200), cache(build)
    run = partial(lumped.sweep, grid={"omega": values}, samples=8, threads=1)
    with tempfile.TemporaryDirectory() as folder:
        run(built, store=Path(folder, "full"))
        cases = {
            "a loop of ensemble and statistics": lambda: [
                lumped.statistics(lumped.ensemble(build(omega), samples=8, threads=1)) for omega in values
            ],
            "sweep": lambda: run(build),
            "sweep, writing a store": lambda: run(build, store=tempfile.mkdtemp(dir=folder)),
            "sweep, reading a store": lambda: run(build, store=Path(folder, "full")),
            "sweep, without the time in build": lambda: run(built),
        }
        header("A point of 8 lives", "CPU ms", "Over the loop")
        peer = None
        for name, work in cases.items():
            each = best(work, time.process_time) / len(values)
            peer = peer or each
            print(f"| {name} | {each * 1e3:.2f} | {each / peer:.2f}x |", flush=True)


def threads() -> None:
    cases = {
        "an ensemble of 2,000,000 lives": partial(lumped.ensemble, build(0.3), samples=2_000_000),
        "20 points of 100,000 lives": partial(lumped.sweep, build, {"omega": omegas(20)}, samples=100_000),
        "200 points of 10,000 lives": partial(lumped.sweep, build, {"omega": omegas(200)}, samples=10_000),
    }
    header("Run", "One thread, s", "Two threads, s", "Speed-up")
    for name, run in cases.items():
        one, two = (best(partial(run, threads=count), time.perf_counter) for count in (1, 2))
        print(f"| {name} | {one:.2f} | {two:.2f} | {one / two:.2f}x |", flush=True)


def processes(cases: dict[str, str]) -> None:
    """Each case in a process of its own, beside the first."""
    header("Process", "Seconds", "CPU seconds", "Peak MB", "Memory over the first")
    peer = None
    for name, code in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            script = f"from sweeps import *; warnings.simplefilter('ignore'); folder = {folder!r}; {code}"
            start = time.perf_counter()
            child = subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parent)
            _, status, usage = os.wait4(child.pid, 0)
            seconds, peak = time.perf_counter() - start, usage.ru_maxrss / 1024
        if status:
            sys.exit(f"This failed: {code}")
        peer = peer or peak
        cpu = usage.ru_utime + usage.ru_stime
        print(f"| {name} | {seconds:.1f} | {cpu:.1f} | {peak:,.0f} | {peak / peer:.2f}x |", flush=True)


def points() -> None:
    code = (
        "grid = dict(omega=omegas({0}), mu=np.linspace(0.5, 2, {0})); "
        "lumped.save(lumped.sweep(build, grid, samples=100, store=folder), folder + '/a.nc')"
    )
    processes({f"{side**2:,} points of 100 lives, stored and saved": code.format(side) for side in (10, 100)})


def lives() -> None:
    code = "lumped.ensemble(build(0.3), samples=10**{}, keep='statistics')"
    processes({f"1e{power} lives, statistics only": code.format(power) for power in (6, 8)})


if __name__ == "__main__":
    parts = {part.__name__: part for part in (points, lives, overhead, threads)}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"There is no part {unknown.pop()!r}. Choose from {', '.join(parts)}.")
    warnings.simplefilter("ignore", lumped.AveragingWarning)
    # Compile in another process, and do the parts on memory first: a child's peak starts at its parent's.
    subprocess.run(
        [sys.executable, "-c", "from sweeps import *; lumped.simulate(build(0.1))"],
        cwd=Path(__file__).parent,
        check=True,
    )
    for part in sys.argv[1:] or parts:
        parts[part]()
