"""A machine on two mounts, with a bracket: which spring fails first, and when? Units: kg, m, s, N."""

import networkx as nx
import scipy.stats

import lumped

g = nx.MultiGraph()
g.add_node("floor", fixed=True)
g.add_node("machine", mass=200.0)
g.add_node("motor", mass=50.0)
for name in ("left mount", "right mount"):
    g.add_edge("floor", "machine", name=name, stiffness=4e6, loss_factor=0.08, length=0.1)
g.add_edge("floor", "machine", name="snubber", damping=2500.0)
g.add_edge("machine", "motor", name="bracket", stiffness=9e6, loss_factor=0.03, length=0.075)
print("Natural frequencies (Hz):", lumped.natural_modes(g)["hz"].values.round(1))

study = lumped.Study(
    g,
    load=lumped.Harmonic(hz=12.0, force={"motor": 900.0}),
    law=lumped.PowerLaw(p=0.6, q=-1, eta=2e8),
    phi0=scipy.stats.lognorm(0.5, scale=1e-6),
)
summary = lumped.statistics(lumped.ensemble(study, samples=10_000))

print(f"Median life: {summary['life_quantile'].sel(quantile=0.5).item():.4g} s")
for spring, probability in summary["failure_probability"].to_series().items():
    print(f"{spring:12} fails first in {probability:.1%} of lives")
