"""How reliable `fit_sn` is on synthetic tests: python benchmarks/calibration.py [PART]

The parts are intervals, design, search and threshold. Each takes a few minutes. The engine draws the lives.
"""

import math
import sys
import time
import warnings

import networkx as nx
import numpy as np
import scipy.stats

import lumped
from lumped.analysis import handbook_law

COUPON = nx.Graph([("grip", "end", {"stiffness": 1.0})])
COUPON.nodes["grip"]["fixed"] = True
STEEL = handbook_law(
    exponent=3, amplitude=300, cycles=3e5, endurance_limit=200, scatter=0.25, hz=1, constant_amplitude=True
)
LEVELS, STOP = (200, 220, 250, 300, 400), 1e7


def lives(law, phi0, levels, each, seed):
    """The amplitudes and the lives of so many coupons at each level."""
    studies = [lumped.Study(COUPON, lumped.Harmonic(hz=1, force={"end": s}), law, phi0) for s in levels]
    runs = [lumped.ensemble(one, samples=each, seed=100 * seed + i) for i, one in enumerate(studies)]
    return np.repeat(levels, each), np.concatenate([run["failure_cycles"].values for run in runs])


def stopped(amplitude, cycles, stop):
    return amplitude, np.minimum(cycles, stop), cycles > stop


def steel_fits(count, draws):
    for seed in range(draws):
        tests = stopped(*lives(STEEL.law, STEEL.phi0, LEVELS, count // len(LEVELS), seed), STOP)
        yield lumped.fit_sn(*tests, hz=1)


def intervals() -> None:
    names = ("p", "q", "eta", "endurance_limit", "sigma")
    for count, draws in ((25, 60), (100, 60)):
        found = [fit.intervals(confidence=0.9) for fit in steel_fits(count, draws)]
        hits = {n: sum(ends[n][0] <= STEEL.parameters[n] <= ends[n][1] for ends in found) for n in names}
        print(f"{count} tests, {draws} draws:", *(f"{n} {hit / draws:.0%}" for n, hit in hits.items()))


def design() -> None:
    levels = [220, 300]
    for count, draws in ((25, 200), (100, 60)):
        safe = [fit.design_curve(levels) <= STEEL.quantile(levels, 0.05) for fit in steel_fits(count, draws)]
        print(f"{count} tests, {draws} draws: the design curve at {levels} is safe in", np.mean(safe, axis=0))


def search(draws: int = 60) -> None:
    """Each fit beside the likelihood of the parameters that made its tests."""
    seconds, short = [], []
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        low, high = np.log([(15, 0.1, 1, 0.05, 0.3, 1.3, 1e-3), (500, 1.5, 5, 1, 1.1, 3, 1e8)])
        count, p, brittleness, sigma, limit, top, unit = np.exp(rng.uniform(low, high)).tolist()
        alpha = 0.0 if rng.random() < 0.25 else (limit * unit) ** 2 / 200
        eta = math.exp(-10 + (brittleness - 1) * math.log(1e6) - 2 / p * math.log(unit))
        law, phi0 = lumped.PowerLaw(p, -brittleness * p, eta, alpha), scipy.stats.lognorm(sigma, scale=1e-6)
        amplitude, cycles = lives(law, phi0, np.linspace(unit, top * unit, 5), round(count / 5), seed)
        stop = 1.001 * np.quantile(cycles[np.isfinite(cycles)], rng.choice([1, 0.9, 0.7]))
        tests, start = stopped(amplitude, cycles, stop), time.process_time()
        fit = lumped.fit_sn(*tests, hz=1)
        seconds.append(time.process_time() - start)
        true = lumped.fit_sn(
            *tests, hz=1, fixed={"p": p, "q": law.q, "eta": eta, "alpha": alpha, "sigma": sigma}
        )
        if fit.log_likelihood < true.log_likelihood:
            short.append((round(true.log_likelihood - fit.log_likelihood, 2), fit.law.alpha == 0))
    print(f"{len(short)} of {draws} fits are below the truth. By how much, and whether alpha is 0: {short}")
    print(f"A fit takes {np.median(seconds):.1f} s, and at most {max(seconds):.1f} s.")


def threshold(draws: int = 60) -> None:
    line = handbook_law(exponent=6, amplitude=300, cycles=3e5, scatter=0.2, hz=1)
    sets = (stopped(*lives(line.law, line.phi0, LEVELS, 8, 1000 + seed), 5e6) for seed in range(draws))
    found = sum(lumped.fit_sn(*tests, hz=1).law.alpha > 0 for tests in sets)
    print(f"{found} of {draws} sets of 40 tests on a straight line are given an endurance limit.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lumped.ModelWarning)
    warnings.simplefilter("ignore", lumped.AveragingWarning)
    for part in (intervals, design, search, threshold):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
