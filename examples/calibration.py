"""From coupon tests to a truss's life and failure location. docs/tutorial.md walks through it."""

import argparse
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

import lumped

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="use fewer lives, and draw no design curve")
parser.add_argument("--out", type=Path, default=Path(), metavar="FOLDER", help="where to write the files")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)

MODULUS = 210e3  # MPa
steel = lumped.analysis.handbook_law(
    exponent=3,
    amplitude=150,
    cycles=4e5,
    endurance_limit=90,
    scatter=0.2,
    hz=30,
    modulus=MODULUS,
    constant_amplitude=True,
)
amplitude = np.repeat([90, 100, 115, 150, 220], 8)
lives = steel.quantile(amplitude, np.random.default_rng(0).random(40))
cycles, runout = np.minimum(lives, 1e7), lives > 1e7

fit = lumped.fit_sn(amplitude, cycles, runout, hz=30, modulus=MODULUS)
print(fit)
print(f"AIC {fit.aic:.1f}, and {fit.basquin_aic:.1f} for Basquin's line")
figure = Figure(figsize=(7, 4.5), layout="constrained")
lumped.plot.sn_fit(fit, design=not options.quick, ax=figure.subplots()).set_ylabel("stress amplitude (MPa)")
figure.savefig(options.out / "tutorial_fit.png", dpi=90)

truss = nx.Graph(dim=2, rayleigh=(3.0, 1e-4))  # kg, m, s, N
for name, x, y in [("A", 0, 0), ("B", 2, 0), ("C", 4, 0), ("D", 1, 1.5), ("E", 3, 1.5)]:
    truss.add_node(name, pos=(x, y))
truss.add_node("A", fixed=True)
truss.add_node("C", fixed="y")
truss.add_node("B", mass=400.0)
for name, area in {"AB": 1.1, "BC": 1.1, "DE": 2.1, "AD": 1.9, "DB": 1.8, "BE": 1.8, "EC": 1.9}.items():
    truss.add_edge(*name, name=name, modulus=210e9, area=area * 1e-4, density=7850)
load = lumped.Harmonic(hz=12, force={"B": (0, 27e3)})
print(lumped.frequency_response(truss, load)["strain_amplitude"].to_series() * MODULUS)

for title, curve in (("True", steel), ("Fitted", fit)):
    study = lumped.Study(truss, load, curve.law_at(hz=12), curve.phi0)
    runs = lumped.ensemble(study, samples=200 if options.quick else 10_000)
    summary = lumped.statistics(runs, quantiles=[0.05, 0.5, 0.95])
    print(f"{title} law: hours to 5%, 50% and 95% failed", (summary["life_quantile"].values / 3600).round(1))
    print(summary["failure_probability"].to_series().round(3).to_dict())

figure = Figure(figsize=(10, 3.8), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(3, 2))
lumped.plot.network(runs, ax=left)
lumped.plot.cdf(runs, ax=right).set_xlabel("time (s)")
right.locator_params(axis="x", nbins=4)
figure.savefig(options.out / "tutorial_truss.png", dpi=90)
