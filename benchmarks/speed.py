"""Time per life on one core, beside a SciPy loop of equal accuracy: python benchmarks/speed.py [NAME...]"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from workloads import WORKLOADS

import lumped

ACCURACY = 3e-6


def scipy_lives(study: lumped.Study, phi0: np.ndarray, rtol: float, method: str) -> np.ndarray:
    """What a careful user would write: ln phi in time, dense solves, and an event at failure."""
    system, omega = study.system, study.load.omega
    b, force = system.elongation.toarray(), study.load.vector(system)
    rest = (1j * omega * system.C - omega**2 * system.M).toarray()

    def rate(_: float, x: np.ndarray) -> np.ndarray:
        z = rest + (b.T * (system.stiffness * (1 - np.exp(np.minimum(x, 1))))) @ b
        return np.abs(b @ np.linalg.solve(z, force)) ** 2 * (study.law.eta / 4)

    def broken(_: float, x: np.ndarray) -> float:
        return x.max()

    broken.terminal = True
    options = {"events": broken, "rtol": rtol, "atol": rtol}
    return np.array([solve_ivp(rate, (0, 1e12), np.log(row), method, **options).t[-1] for row in phi0])


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def compare(name: str) -> None:
    study = WORKLOADS[name]()
    truth = lumped.ensemble(study, samples=2000, rtol=1e-11, keep="damage")
    exact, phi0 = truth["failure_time"].values, truth["phi_initial"].values
    count = max(2000, 400_000 // phi0.shape[1])
    trials = [timed(lumped.ensemble, study, samples=count, threads=1) for _ in range(3)]
    ours = min(seconds for seconds, _ in trials) / count
    error = np.abs(trials[0][1]["failure_time"].values[:2000] / exact - 1).max()
    peers = []
    for method in ("RK45", "DOP853"):  # each at the loosest tolerance that is accurate enough
        for rtol in 10.0 ** -np.arange(4, 12):
            seconds, times = timed(scipy_lives, study, phi0[:20], rtol, method)
            if (miss := np.abs(times / exact[:20] - 1).max()) <= ACCURACY:
                peers.append((seconds / 20, miss))
                break
    theirs, miss = min(peers)
    print(f"| {name} | {ours * 1e6:.3g} | {error:.0e} ", end="")
    print(f"| {theirs * 1e6:,.0f} | {miss:.0e} | {theirs / ours:,.0f}x |")


if __name__ == "__main__":
    print(
        "| Workload | lumped, us | Worst of 2,000 | SciPy, us | Worst of 20 | Ratio |\n" + "| --- " * 6 + "|"
    )
    for workload in sys.argv[1:] or WORKLOADS:
        compare(workload)
