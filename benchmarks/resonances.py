"""Lives under noise, sweeps, blocks and periodic loads against brute force, on thousands of random models.

Prints the tables of docs/validation.md and docs/averaging.md, and fails if a life misses its tolerance.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from resonant_trees import error_of, noise_case, sweep_case
from transients import KINDS, transient_case

ALLOWED = {1e-6: 1e-3, 1e-4: 1e-2}  # the error of a life, by rtol
DOUBTFUL = 0.01


def sweeps(fewest, most):
    def case(seed, softens):
        count = np.exp(np.random.default_rng(seed).uniform(np.log(fewest), np.log(most)))
        # With softening, an error far below the tolerance can move a failure by a whole sweep.
        return sweep_case(seed, softens, count, fineness=0.02 if softens and most <= 100 else 0.06)

    return case


def accuracy():
    print(
        "| Load | Softening | Trees | Worst error at rtol 1e-6 | At 1e-4 |\n| --- | --- | --- | --- | --- |"
    )
    met = True
    for name, make, count in (
        ("`Random`", noise_case, 1000),
        ("`SineSweep`, 0.3 to 100 sweeps", sweeps(0.3, 100), 1000),
        ("`SineSweep`, 100 to 5,000 sweeps", sweeps(100, 5000), 100),
    ):
        for softens in (False, True):
            cases = (make(seed, softens) for seed in range(count))
            errors = np.array([[error_of(*case, rtol) for rtol in ALLOWED] for case in cases])
            tight, loose = errors.max(axis=0)
            print(
                f"| {name} | {'on' if softens else 'off'} | {count:,} | {tight:.1e} | {loose:.1e} |",
                flush=True,
            )
            for seed in np.flatnonzero(~(errors < list(ALLOWED.values())).all(axis=1)):
                print(f"Seed {seed} is off by {errors[seed]}.", file=sys.stderr)
                met = False
    return met


def risks():
    headers = "Off by over 1% | Of those, not warned of | Their worst error | Warned of, though right to 0.1%"
    print(f"| Load | Lives | {headers} |")
    print("| --- " * 6 + "|")
    for kind in KINDS:
        risk, error = np.abs([transient_case(kind, seed, 1e5) for seed in range(1000, 1300)]).T
        wrong, warned = error > DOUBTFUL, risk > DOUBTFUL
        missed = error[wrong & ~warned]
        cells = (
            kind,
            len(risk),
            wrong.sum(),
            len(missed),
            f"{missed.max(initial=0):.1%}",
            (warned & (error < 1e-3)).sum(),
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    accurate = accuracy()
    print()
    risks()
    sys.exit(not accurate)
