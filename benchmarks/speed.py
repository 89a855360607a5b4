"""Time per life on one core, beside peers of equal accuracy: python benchmarks/speed.py [WORKLOAD...]

The peers need `pip install --only-binary :all: ".[benchmarks]"`. They are handed phi0, while lumped's time
includes drawing it and labelling the results.
"""

import os
import sys
import tempfile

# Before the libraries start their threads, which then inherit the core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
if "--cached" not in sys.argv:
    os.environ["NUMBA_CACHE_DIR"] = (CACHE := tempfile.TemporaryDirectory()).name

import argparse
import importlib.util
import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.core.event import install_timer
from peers.lineup import LINEUP, MODULES, Peer
from peers.problem import Problem, Solver
from workloads import WORKLOADS

import lumped

ACCURACY = 3e-6
TOLERANCES = [float(f"{digit}e-{power}") for power in range(4, 12) for digit in (3, 1)]
REFERENCE_RTOL, AGREEMENT = 1e-11, 1e-8


class Reference(NamedTuple):
    phi0: np.ndarray
    times: np.ndarray
    springs: np.ndarray

    def miss(self, times: np.ndarray, springs: np.ndarray) -> tuple[float, int]:
        """The worst relative error of the first lives, and in how many of them another spring fails."""
        n = min(len(times), len(self.times))
        return np.abs(times[:n] / self.times[:n] - 1).max(), int(np.sum(springs[:n] != self.springs[:n]))


class Row(NamedTuple):
    solver: str
    tolerance: float
    seconds: float  # per life
    error: float
    other_springs: int
    lives: int
    compiling: float


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best(work: Callable[[], Any], first: float) -> float:
    """The least of several runs: at least two, and as many as fit in two and a half seconds."""
    return min(first, *(timed(work)[0] for _ in range(max(1, round(2.5 / first) - 1))))


def build(peer: Peer, problem: Problem, tolerance: float) -> Solver:
    return importlib.import_module(MODULES[peer.library]).build(problem, tolerance, **peer.options)


def cross_check(name: str, problem: Problem, reference: Reference, large: bool) -> str:
    options = {"arc": True, "solve": "superlu" if large else "banded", "method": "DOP853"}
    tight = Peer("scipy", "", 1 if large else 4, 1e-10 if large else 1e-12, options)
    error, others = reference.miss(*build(tight, problem, tight.tolerance)(reference.phi0[: tight.lives]))
    if others or not error <= AGREEMENT:
        sys.exit(
            f"The reference for {name} is {error:.1e} from SciPy's, with {others} other springs failing."
        )
    lives = "one life" if tight.lives == 1 else f"{tight.lives} lives"
    return f"The reference is within {error:.0e} of SciPy's DOP853 at {tight.tolerance:.0e}, on {lives}."


def own_row(study: lumped.Study, reference: Reference, compiling: float, rtol: float = 1e-6) -> Row:
    run, count = partial(lumped.ensemble, study, rtol=rtol, threads=1, progress=False), len(reference.times)
    seconds, runs = timed(partial(run, samples=count))
    error, others = reference.miss(runs["failure_time"].values, runs["failure_mode"].values)
    while seconds < 0.4:
        count = math.ceil(count * 0.5 / seconds)
        seconds, _ = timed(partial(run, samples=count))
    seconds = best(partial(run, samples=count), seconds) / count
    return Row("lumped", runs.attrs["rtol"], seconds, error, others, len(reference.times), compiling)


def loosest(study: lumped.Study, reference: Reference) -> float:
    """lumped's tolerance by the rule that the peers get."""
    for rtol in TOLERANCES:
        runs = lumped.ensemble(study, samples=len(reference.times), rtol=rtol, threads=1, progress=False)
        error, others = reference.miss(runs["failure_time"].values, runs["failure_mode"].values)
        if error <= ACCURACY and not others:
            return rtol
    sys.exit(f"lumped is not within {ACCURACY:.0e} at any tolerance.")


def peer_row(peer: Peer, problem: Problem, reference: Reference, search: bool) -> Row:
    """At the first tolerance that is accurate enough, going down from the known one."""
    phi0 = reference.phi0[: peer.lives]
    importlib.import_module(MODULES[peer.library])  # importing isn't compiling
    for tolerance in (t for t in TOLERANCES if search or t <= peer.tolerance):
        compiling, solver = timed(partial(build, peer, problem, tolerance))
        if peer.library != "scipy":
            cold, warm = (timed(partial(solver, phi0[:1]))[0] for _ in range(2))
            compiling += max(cold - warm, 0)
        seconds, answer = timed(partial(solver, phi0))
        error, others = reference.miss(*answer)
        if error <= ACCURACY and not others:
            seconds = best(partial(solver, phi0), seconds) / len(phi0)
            return Row(peer.label, tolerance, seconds, error, others, len(phi0), compiling)
        print(f"{peer.label} is off by {error:.1e} at {tolerance:.0e}. Tightening.", file=sys.stderr)
    sys.exit(f"{peer.label} is not within {ACCURACY:.0e} at any tolerance.")


def figures(value: float) -> str:
    """Three significant figures, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def show(row: Row, ours: list[Row]) -> None:
    error = f"{row.error:.1e}" + (f", {row.other_springs} WRONG SPRINGS" if row.other_springs else "")
    cells = [row.solver, f"{row.tolerance:.0e}", figures(row.seconds * 1e6), error, f"{row.lives:,}"]
    ratios = [f"{figures(row.seconds / own.seconds)}x" for own in ours]
    print("|", " | ".join([*cells, f"{row.compiling:.1f}", *ratios]), "|")


def compare(name: str, libraries: list[str], search: bool) -> None:
    study = WORKLOADS[name]()
    springs = len(study.system.springs)
    large = springs > 1000
    # The workloads share most kernels, so the first of them pays for most of the compiling.
    compiling: list[float] = []
    with install_timer("numba:compiler_lock", compiling.append):
        runs = lumped.ensemble(
            study,
            samples=64 if large else 2000,
            rtol=REFERENCE_RTOL,
            keep="damage",
            threads=1,
            progress=False,
        )
    reference = Reference(*(runs[key].values for key in ("phi_initial", "failure_time", "failure_mode")))
    problem = Problem.of(study)
    print(f"\n### {name} ({springs:,} springs)\n\n{cross_check(name, problem, reference, large)}\n")
    print(
        "| Solver | Tolerance | us per life | Worst error | Lives | Compile, s | Over default | Over equal |"
    )
    print("| --- " * 8 + "|")
    ours = [
        own_row(study, reference, sum(compiling))._replace(solver="lumped, default"),
        own_row(study, reference, 0, loosest(study, reference))._replace(solver="lumped, equal accuracy"),
    ]
    for row in ours:
        show(row, ours)
    for peer in LINEUP[name]:
        if peer.library in libraries:
            show(peer_row(peer, problem, reference, search), ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=f"any of {', '.join(WORKLOADS)}")
    parser.add_argument("--peers", nargs="*", choices=MODULES, default=list(MODULES), help="by default, all")
    parser.add_argument(
        "--search", action="store_true", help="find each peer's loosest tolerance anew (slow)"
    )
    parser.add_argument("--cached", action="store_true", help="use the kernels that lumped compiled earlier")
    arguments = parser.parse_args()
    if unknown := set(arguments.workloads) - WORKLOADS.keys():
        parser.error(f"There is no workload {unknown.pop()!r}. Choose from {', '.join(WORKLOADS)}.")
    if missing := [library for library in arguments.peers if not importlib.util.find_spec(library)]:
        parser.error(f"{missing[0]} is not installed. Install the benchmarks extra, or choose with --peers.")
    warnings.simplefilter("ignore", lumped.AveragingWarning)
    sys.stdout.reconfigure(line_buffering=True)
    for name in arguments.workloads or WORKLOADS:
        compare(name, arguments.peers, arguments.search)


if __name__ == "__main__":
    main()
