"""Which spring of a 20-mass chain fails first, against the forcing frequency."""

import argparse
from pathlib import Path

import numpy as np
import scipy.stats
from matplotlib.figure import Figure

import lumped

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="use fewer points and lives")
parser.add_argument("--out", type=Path, default=Path(), metavar="FOLDER", help="where to write the PNG")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)
frequencies, samples = (12, 30) if options.quick else (110, 1000)

chain = lumped.assemble(lumped.models.chain(20, damping=0.02))
law = lumped.PowerLaw(p=0.5, q=-1, eta=1e-4)


def build(omega):
    load = lumped.Harmonic(omega=omega, force={"m20": 1.0})
    return lumped.Study(chain, load, law, phi0=scipy.stats.uniform(0, 1e-6))


result = lumped.sweep(build, {"omega": np.linspace(0.02, 2.2, frequencies)}, samples=samples)

print("omega  likeliest  probability      S")
for omega in result["omega"].values[:: frequencies // 11]:
    point = result.sel(omega=omega)
    shares = point["failure_probability"]
    print(f"{omega:5.2f}  {shares.idxmax().item():>9}  {shares.max().item():11.3f}  {point['S'].item():5.3f}")
leaders = result["failure_probability"].idxmax("spring")
print(f"{len(set(leaders.values))} of the 20 springs are the likeliest at some frequency.")
print(f"Largest share of lives in doubt: {result['doubtful_share'].max().item():.3g}")

figure = Figure(figsize=(8, 6), layout="constrained")
top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(3, 1.2))
lumped.plot.sweep_map(result, variable="failure_probability", ax=top)
lumped.plot.sweep(result, variable="S", ax=bottom)
top.set_xlabel("")
figure.savefig(options.out / "failure_location.png", dpi=90)
