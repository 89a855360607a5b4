"""The cost of a custom law, and of many repeats, on one core: python benchmarks/custom_law.py"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
import warnings
from dataclasses import replace

import numpy as np
from workloads import WORKLOADS

import lumped

LAWS = {"ductile": (1, -1, 1e-4, 0), "brittle": (0.5, -1, 1e-4, 0), "threshold": (0.8, -1, 1e-4, 0.001)}
SAMPLES = {"two_dof": 100_000, "chain_10": 20_000}


def typed(p: float, q: float, eta: float, alpha: float) -> lumped.CustomLaw:
    """The paper's law in plain Python, for numbers only: the slowest kind to tabulate."""

    def g(phi: float, strain: float) -> float:
        return eta * phi ** (-q / p) * max(strain**2 / 2 - alpha * phi ** (-1 / 3), 0) ** (1 / p)

    return lumped.CustomLaw(g)


def timed(study: lumped.Study, samples: int) -> tuple[float, np.ndarray]:
    start = time.process_time()
    lives = lumped.ensemble(study, samples=samples, threads=1, progress=False)["failure_time"].values
    return time.process_time() - start, lives


def custom_laws() -> None:
    print("| Workload | Law | Lives | Built-in, s | Custom, s | Ratio | With its table | Worst difference |")
    print("| --- " * 8 + "|")
    for workload, samples in SAMPLES.items():
        for name, constants in LAWS.items():
            study = replace(WORKLOADS[workload](), law=lumped.PowerLaw(*constants))
            ours, exact = min((timed(study, samples) for _ in range(2)), key=lambda trial: trial[0])
            study = replace(study, law=typed(*constants))
            (first, lives), (again, _) = (
                timed(study, samples),
                timed(study, samples),
            )  # the first makes a table
            failed = np.isfinite(exact)
            assert np.array_equal(failed, np.isfinite(lives))
            print(
                f"| {workload} | {name} | {samples:,} | {ours:.2f} | {again:.2f} | {again / ours:.1f}x "
                f"| {first / ours:.1f}x | {np.abs(lives[failed] / exact[failed] - 1).max():.0e} |"
            )


def repeats() -> None:
    study, samples = WORKLOADS["two_dof"](), 2000
    life = np.median(timed(study, samples)[1])
    print("\n| Repeats in a median life | Per life, us |\n| --- | --- |")
    for count in (3, 30, 900, 10_000, 1_000_000):
        blocks = [(study.load.scaled(0.2), life / count / 2), (study.load.scaled(1.4), life / count / 2)]
        seconds, _ = timed(replace(study, load=lumped.Schedule(blocks, repeat=True)), samples)
        print(f"| {count:,} | {seconds / samples * 1e6:,.0f} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lumped.AveragingWarning)
    timed(replace(WORKLOADS["two_dof"](), law=typed(1, 0, 1, 0)), 1)  # compile
    custom_laws()
    repeats()
