"""What a tuned mass damper does to the life of an oscillator."""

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
frequencies, samples = (7, 30) if options.quick else (61, 1000)

MASS = 0.05  # of the damper, as a share of the main mass
TUNING, ZETA = 1 / (1 + MASS), np.sqrt(3 * MASS / (8 * (1 + MASS)))  # for two equal, low peaks
law = lumped.PowerLaw(p=0.5, q=-1, eta=1e-4)


def build(omega, design):
    model = lumped.models.one_dof(omega_n=1, zeta=0.02)
    if design != "no damper":
        model.add_node("damper", mass=MASS)
        spring = {"stiffness": MASS * TUNING**2, "damping": 2 * ZETA * MASS * TUNING, "name": "hanger"}
        model.add_edge("m1", "damper", damageable=design == "damper that wears", **spring)
    load = lumped.Harmonic(omega=omega, force={"m1": 0.1})
    return lumped.Study(model, load, law, phi0=scipy.stats.uniform(0, 1e-6))


designs = ["no damper", "durable damper", "damper that wears"]
result = lumped.sweep(
    build, {"omega": np.linspace(0.7, 1.3, frequencies), "design": designs}, samples=samples
)

median = result["life_quantile"].sel(quantile=0.5)
gain = median / median.sel(design="no damper")
print("design             shortest median  at omega  gain at omega = 1  least gain")
for design in designs:
    life, times = median.sel(design=design), gain.sel(design=design)
    print(
        f"{design:17}  {life.min().item():15.3g}  {life.idxmin().item():8.2f}  "
        f"{times.sel(omega=1, method='nearest').item():17.3g}  {times.min().item():10.3g}"
    )
hanger = result["failure_probability"].sel(design="damper that wears", spring="hanger")
print(f"A hanger that wears fails first in {hanger.min().item():.1%} to {hanger.max().item():.1%} of lives.")
print(f"Largest share of lives in doubt: {result['doubtful_share'].max().item():.3g}")

ax = lumped.plot.sweep(result, ax=Figure(figsize=(8, 4), layout="constrained").subplots())
ax.figure.savefig(options.out / "tuned_mass_damper.png", dpi=90)
