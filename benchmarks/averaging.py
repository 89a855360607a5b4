"""The averaging risk and the hybrid method, beside the coupled equations: python benchmarks/averaging.py"""

import dataclasses
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import lumped

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from oracle import random_study

METHODS = ("averaged", "hybrid", "coupled")
OSCILLATORS = [(6, 1, 0.5, 0.003, 1e-4), (3, 1, 1.1, 0.1, 1e-4)]
OSCILLATORS += [(3, 1, 1.1, 0.003, eta) for eta in (1e-4, 1e-7, 5e-9)]


def oscillators() -> None:
    print("| F | omega | omega_n | zeta | eta | Cycles | Error | Risk | Hybrid's error | Its speed-up |")
    print("| --- " * 10 + "|")
    for row in OSCILLATORS:
        force, omega, omega_n, zeta, eta = row
        load = lumped.Harmonic(omega=omega, force={"m1": force})
        study = lumped.Study(lumped.models.one_dof(omega_n, zeta), load, lumped.PowerLaw(1, -1, eta), 1e-6)
        lumped.ensemble(dataclasses.replace(study, max_time=1), method="coupled")  # compiles
        lives, seconds = [], []
        for method in METHODS:
            start = time.process_time()
            lives.append(lumped.ensemble(study, method=method).isel(sample=0))
            seconds.append(time.process_time() - start)
        averaged, hybrid, coupled = (float(life["failure_cycles"]) for life in lives)
        errors = abs(1 - coupled / averaged), float(lives[0]["averaging_risk"]), abs(1 - coupled / hybrid)
        cells = [*(f"{v:g}" for v in row), f"{coupled:.1e}", *(f"{e:.1e}" for e in errors)]
        print(f"| {' | '.join(cells)} | {seconds[2] / seconds[1]:,.0f}x |", flush=True)


def random_networks(count: int = 100, cycles: float = 3000) -> None:
    rows = []
    for seed in range(count):
        graph, study = random_study("threshold" if seed % 2 else "plain", seed)
        for _, data in graph.nodes(data=True):
            data["mass"] = data.get("mass") or 1.0
        study = dataclasses.replace(study, model=graph)
        first = (
            lumped.ensemble(study, samples=32, keep="damage").sortby("failure_time").isel(sample=slice(16))
        )
        longest = float(first["failure_cycles"].max())
        if longest < np.inf:
            law = dataclasses.replace(study.law, eta=study.law.eta * longest / cycles)
            study = dataclasses.replace(study, law=law, phi0=first["phi_initial"].values)
            runs = [lumped.ensemble(study, method=method, rtol=1e-5) for method in METHODS]
            errors = [abs(1 - runs[2]["failure_time"] / r["failure_time"]) for r in runs[:2]]
            rows.append(
                [*errors, runs[0]["averaging_risk"], runs[1]["failure_mode"] != runs[2]["failure_mode"]]
            )
    error, hybrid, risk, other = np.hstack(rows)
    print(f"\n| Of {len(error)} lives ({cycles:,.0f} cycles or fewer, {len(rows)} graphs) | |\n| --- | --- |")
    for words, value in {
        "Averaged error over 1%": np.sum(error > 0.01),
        "Of those, not warned of": np.sum((error > 0.01) & (risk <= 0.01)),
        "Warned of, though right to 0.01%": np.sum((error < 1e-4) & (risk > 0.01)),
        "Largest error over risk": f"{np.max(error / risk):.2f}",
        "Largest hybrid error": f"{hybrid.max():.2%}",
        "Hybrid lives with another spring failing": int(other.sum()),
    }.items():
        print(f"| {words} | {value} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    oscillators()
    random_networks()
