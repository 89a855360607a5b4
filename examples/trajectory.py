"""Replay the shortest life of an ensemble, and print how its damage grew."""

import scipy.stats

import lumped

study = lumped.Study(
    lumped.models.two_dof(omega_n=0.8, zeta=0.003),
    load=lumped.Harmonic(omega=0.1, force={"m2": 1.0}),
    law=lumped.PowerLaw(p=0.5, q=-1, eta=1e-4),
    phi0=scipy.stats.uniform(0, 1e-6),
)
runs = lumped.ensemble(study, samples=1000, seed=0)
life = lumped.simulate(study, sample=int(runs["failure_time"].idxmin()), seed=0)

spring = life["spring"].values[life["failure_mode"].item()]
print(f"Spring {spring} fails after {life['failure_cycles'].item():.5g} cycles.")
path = life[["time", "phi", "strain_amplitude"]].sel(spring=spring, drop=True).drop_vars("sample")
print(path.to_dataframe().iloc[::21])
