"""Whether scatter in life (R) still falls as scatter in place (S) rises, in longer chains."""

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
frequencies, samples = (4, 40) if options.quick else (24, 10_000)

chains = {n: lumped.assemble(lumped.models.chain(n, damping=0.02)) for n in (2, 3, 10, 50)}
first = {n: lumped.natural_modes(chain)["omega"].values[0] for n, chain in chains.items()}
law = lumped.PowerLaw(p=0.5, q=-1, eta=1e-4)


def build(masses, ratio):
    # Frequencies scale with each chain's first mode. The force is small so that averaging holds near it.
    load = lumped.Harmonic(omega=ratio * first[masses], force={f"m{masses}": 0.01})
    return lumped.Study(chains[masses], load, law, phi0=scipy.stats.uniform(0, 1e-6))


grid = {"masses": list(chains), "ratio": np.linspace(0.05, 2.5, frequencies)}
result = lumped.sweep(build, grid, samples=samples)

figure = Figure(figsize=(9.6, 5), layout="constrained")
panels = figure.subplot_mosaic([["R", "both"], ["S", "both"]])
for variable in ("R", "S"):
    lumped.plot.sweep(result, variable=variable, ax=panels[variable]).set_xlabel(
        "omega / first natural omega"
    )

print("masses  R from    to  S from     to  rank correlation")
for masses, line in zip(chains, panels["R"].get_legend().get_lines(), strict=False):
    R, S = (result[name].sel(masses=masses).values for name in ("R", "S"))
    correlation = scipy.stats.spearmanr(R, S).statistic
    print(f"{masses:6}  {R.min():6.2f}  {R.max():4.2f}  {S.min():6.3f}  {S.max():5.3f}  {correlation:16.2f}")
    panels["both"].plot(S, R, "o", color=line.get_color(), markersize=4)
print(f"Largest share of lives in doubt: {result['doubtful_share'].max().item():.3g}")
panels["both"].set(xlabel="scatter in place, S", ylabel="scatter in life, R", yscale="log")
panels["S"].get_legend().remove()
figure.savefig(options.out / "scatter_trade_off.png", dpi=85)
