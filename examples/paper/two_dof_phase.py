"""Two degrees of freedom: the plane of the two damages."""

import numpy as np
import scipy.stats

import lumped
from examples.paper.common import COLOURS, Claim, listed, two_dof

# With phi0 uniform on the whole square, a mode's probability is the area on its side of the separatrix.
ANYWHERE = scipy.stats.uniform(0, 1)


def portraits(figure, quick):
    # The paper gives the first pair only. The others are chosen to show what its text describes.
    cases = ((0.01, 1), (1.2, 1), (0.8, 10))
    areas, drift = [], 0.0
    for (omega, mu), ax in zip(cases, figure.subplots(1, 3), strict=True):
        theory = two_dof(omega, omega_n=1, mu=mu)
        study = theory.study(ANYWHERE)
        lumped.plot.phase_portrait(lumped.analysis.phase_portrait(study), ax=ax)
        ax.set_title(f"ω = {omega}, μ = {mu}")
        ax.get_legend().remove()
        runs = lumped.ensemble(study, samples=1000 if quick else 100_000, keep="damage", rtol=1e-9)
        start, end = (theory.first_integral(*runs[name].values.T) for name in ("phi_initial", "phi_final"))
        drift = max(drift, np.abs(end - start).max())
        areas.append(np.mean(runs["failure_mode"].values == 0))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    yield Claim("H is constant along a life", f"It changes by at most {drift:.0e}", drift < 1e-6)
    yield Claim(
        "The modes can be equally likely, or either can prevail",
        f"k1 fails first from {listed(areas, '.1%')} of the square",
        abs(areas[0] - 0.5) < 0.05 and areas[1] < 0.4 and areas[2] > 0.6,
    )


def separatrices(figure, quick):
    left, right = figure.subplots(1, 2)
    omegas, ratios = (0.01, 0.5, 0.8, 1.0, 1.3, 2.0), (0.25, 0.5, 1, 2, 4, 10)
    if quick:
        omegas, ratios = (0.01, 0.8, 2.0), (0.25, 10)
    areas = _draw(left, {f"ω = {omega}": two_dof(omega, omega_n=1) for omega in omegas})
    left.set_title("μ = 1")
    yield Claim(
        "As omega rises, mode 1 starts even, gains, then gives way to mode 2",
        f"Its area is {listed(areas, '.2f')} at omega = {listed(omegas, 'g')}",
        abs(areas[0] - 0.5) < 0.01 and max(areas) > 0.55 and areas[-1] < 0.1,
    )
    areas = _draw(right, {f"μ = {mu}": two_dof(0.8, omega_n=1, mu=mu) for mu in ratios})
    right.set_title("ω = 0.8")
    strains = [abs(np.divide(*two_dof(0.8, omega_n=1, mu=mu).strains())) for mu in (ratios[0], ratios[-1])]
    yield Claim(
        "Raising mu moves the early damage to spring 2",
        f"From mu = {ratios[0]} to {ratios[-1]}, V1 / V2 goes from {strains[0]:.2f} to {strains[1]:.1f}, "
        f"and mode 1's area from {areas[0]:.2f} to {areas[-1]:.2f}",
        strains[1] < strains[0],
    )


def _draw(ax, theories):
    areas = []
    for (label, theory), colour in zip(theories.items(), COLOURS, strict=False):
        study = theory.study(ANYWHERE)
        ax.plot(*lumped.analysis.separatrix(study)["separatrix"].values.T, color=colour, label=label)
        areas.append(lumped.analysis.mode_probabilities(study)["failure_probability"].sel(spring="k1").item())
    ax.set(xlabel="damage φ of k1", ylabel="damage φ of k2", xlim=(0, 1), ylim=(0, 1), box_aspect=1)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return areas
