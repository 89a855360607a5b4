"""One degree of freedom: the distribution of life, its scatter, and the F-N curve."""

import numpy as np
from matplotlib.colors import LogNorm

import lumped
from examples.paper.common import LEVELS, PHI_MAX, UNIFORM, Claim, exact_quantiles, listed, one_dof


def pareto_limit(figure, quick):
    figure.set_figheight(5)
    gaps, levels = {}, np.linspace(0, 0.99, 100)
    for p, ax in zip((0.95, 0.9, 0.87, 0.8, 0.65, 0.5), figure.subplots(2, 3).flat, strict=True):
        theory = one_dof(p=p, force=6)
        runs = lumped.ensemble(theory.study(UNIFORM), samples=1000 if quick else 100_000)
        lumped.plot.cdf(runs, paper="exponential", label="averaged", ax=ax)
        pareto, exact = theory.quantile(levels, phi_max=PHI_MAX), exact_quantiles(theory, levels)
        ax.plot(pareto, levels, "k--", linewidth=1, label="Pareto")
        ax.set(title=f"p = {p}", xlim=(0, pareto[-1]), ylim=(0, levels[-1]), ylabel="share failed")
        ax.ticklabel_format(axis="x", scilimits=(0, 3))
        ax.legend(loc="upper left" if p > 0.7 else "lower right")
        gaps[p] = pareto - exact, pareto[50] / exact[50] - 1
    shift = gaps[0.95][0]
    yield Claim(
        "Near q/p = -1 the Pareto form is off by a constant time",
        f"At p = 0.95, from {shift.min():,.1f} to {shift.max():,.1f} over all quantiles",
        np.ptp(shift) < 0.01 * shift.mean(),
    )
    yield Claim(
        "The Pareto form has converged once p < 0.87",
        f"Its median is too long by {listed([gap[1] for gap in gaps.values()], 'z.1%')} "
        f"at p = {listed(gaps, 'g')}",
        gaps[0.87][1] < 0.05,
    )


def scatter_and_fn_curve(figure, quick):
    left, right = figure.subplots(1, 2)
    yield from _scatter_map(left, quick)
    yield from _fn_curve(right, quick)


def _scatter_map(ax, quick):
    def scatter(ratio, omega):
        early, median, late = exact_quantiles(one_dof(p=1 / ratio, omega=omega), LEVELS)
        return (late - early) / median

    ratios, omegas = np.linspace(1, 2, 5 if quick else 41), np.linspace(0.1, 1, 10 if quick else 91)
    table = np.array([[scatter(ratio, omega) for omega in omegas] for ratio in ratios])
    mesh = ax.pcolormesh(omegas, ratios, table, norm=LogNorm())
    ax.figure.colorbar(mesh, ax=ax, label="scatter in life R")
    ax.set(xlabel="forcing frequency ω", ylabel="-q/p")
    away = table[:, np.abs(omegas - 0.5) > 0.099]
    spread = (np.ptp(away, axis=1) / np.median(away, axis=1))[[0, len(ratios) // 2, -1]]
    yield Claim(
        "For most q/p, R doesn't depend on omega away from resonance",
        f"20% or more from resonance it varies by {listed(spread, '.1%')} at q/p = -1, -1.5, -2",
        spread[1:].max() < 0.05,
    )
    limit = one_dof(p=0.5).R(phi_max=PHI_MAX)
    yield Claim(
        f"R rises as q/p falls, to {limit:.3f} at -2",
        f"From {table[0, -1]:.3f} to {table[-1, -1]:.3f} at omega = 1",
        np.all(np.diff(away, axis=0) > 0) and abs(table[-1, -1] / limit - 1) < 0.01,
    )


def _fn_curve(ax, quick):
    def cycles(forces, **law):
        return np.array([exact_quantiles(one_dof(force=force, **law), LEVELS) for force in forces]) / (
            2 * np.pi
        )

    def slope(forces, table):
        return np.diff(np.log(forces)).item() / np.diff(np.log(table[:, 1])).item()

    study = one_dof(alpha=5e-3, force=1).study(UNIFORM)
    forces = np.geomspace(0.7, 30, 8 if quick else 40)
    curve = lumped.analysis.fn_curve(study, forces, samples=1000 if quick else 20_000)
    lumped.plot.fn_curve(curve, ax=ax)
    ax.set_ylabel("force F")

    ends, exponents = (1, 10), np.array([1, 0.75, 0.5])
    slopes = np.array([slope(ends, cycles(ends, p=p)) for p in exponents])
    yield Claim(
        "With no threshold the F-N slope is -p/2",
        f"{listed(slopes, '.6f')} at p = {listed(exponents, 'g')}",
        np.allclose(slopes, -exponents / 2),
    )
    # Just above the force at which the longest of the three lives would never start.
    limit = one_dof(alpha=5e-3).endurance_limit(0.05 * PHI_MAX)
    near, far = (1.01 * limit, 1.02 * limit), (20, 30)
    low, high = cycles(near, alpha=5e-3), cycles(far, alpha=5e-3)
    widths = [row[2] / row[0] for row in (*high[::-1], low[0])]
    yield Claim(
        "The band's width is constant at high force, and grows near the endurance limit",
        f"N95 / N5 = {listed(widths, '.3f')} at F = 30, 20, {near[0]:.2f}",
        abs(widths[0] / widths[1] - 1) < 0.01 and widths[2] > 1.1 * widths[1],
    )
    yield Claim(
        "The slope gets more negative near the endurance limit",
        f"The median's d ln F / d ln N is {slope(far, high):.2f} far off and {slope(near, low):.2f} near",
        slope(near, low) < slope(far, high),
    )
