"""One degree of freedom: the averaged equation against the coupled ones."""

import math
import time
import timeit

import numpy as np
import scipy.signal
import scipy.stats

import lumped
from examples.paper.common import BLUE, COLOURS, PHI_MAX, RED, UNIFORM, Claim, listed, lives, one_dof


def damage_curves(figure, quick):
    left, right = figure.subplots(1, 2)
    errors = []
    for theory, colour in ((one_dof(), BLUE), (one_dof(omega_n=1.1, zeta=0.1, force=3), RED)):
        averaged = lumped.simulate(theory.study(PHI_MAX))
        coupled = lumped.simulate(theory.study(PHI_MAX), method="coupled")
        errors.append(abs(averaged["failure_time"].item() / coupled["failure_time"].item() - 1))
        label = f"coupled, $\\omega_n$ = {theory.omega_n}"
        left.plot(coupled["time"], coupled["phi"], color=colour, linewidth=4, alpha=0.45, label=label)
        left.plot(averaged["time"], averaged["phi"], "k--", linewidth=1)
    left.lines[-1].set_label("averaged")
    left.set(xlabel="time", ylabel="damage φ", xlim=(0, None))
    left.legend(loc="lower left", bbox_to_anchor=(0.2, 0.1))
    _draw_ripple(left.inset_axes((0.33, 0.5, 0.4, 0.42)))
    yield Claim(
        "Averaged damage follows coupled damage to failure",
        f"Lives differ by {errors[0]:.4%}, and by {errors[1]:.2%} through resonance",
        max(errors) < 0.01,
    )
    yield from _speed_up(quick)
    yield from _exponents(right)


def _draw_ripple(ax):
    theory, start = one_dof(), 0.5
    study = theory.study(start)
    brief = lumped.Study(study.model, study.load, study.law, start, max_cycles=2)
    for method, style in (("coupled", {"color": BLUE}), ("averaged", {"color": "k", "linestyle": "--"})):
        life = lumped.simulate(brief, method=method)
        ax.plot(life["time"] * study.load.hz, 1e3 * (life["phi"] - start), linewidth=1, **style)
    ax.set_xlabel(f"cycles from φ = {start}", fontsize=7, labelpad=1)
    ax.set_ylabel("growth, in 0.001", fontsize=7, labelpad=1)
    ax.tick_params(labelsize=7)


def _speed_up(quick):
    def seconds(eta, method, samples):
        study = one_dof(force=16, omega=2, omega_n=1, eta=eta).study(np.full((samples, 1), PHI_MAX))
        options = {"method": method, "rtol": 1e-8, "threads": 1, "progress": False}
        timer = timeit.Timer(lambda: lumped.ensemble(study, **options), timer=time.process_time)
        return min(timer.repeat(1 if quick else 3, number=1)) / samples

    # Batches fill both methods' vector lanes, and keep Python's cost per call out of the averaged life.
    many, few = (20_000, 16) if quick else (200_000, 64)
    pairs = [(seconds(eta, "coupled", few), seconds(eta, "averaged", many)) for eta in (1e-4, 1e-5)]
    first, second = (coupled / averaged for coupled, averaged in pairs)
    yield Claim(
        "Averaging is 7,000 times faster",
        f"{first:,.0f} times: {1e3 * pairs[0][0]:.1f} ms against {1e6 * pairs[0][1]:.1f} us a life",
        first >= 7000,
    )
    yield Claim("The gain grows as eta falls", f"{second:,.0f} times at eta = 1e-5", second > 2 * first)


def _exponents(ax):
    spent, errors = {}, {}
    laws = ((1, -2 / 3), (1, -1), (0.7, -0.7), (2 / 3, -1), (0.5, -0.75), (0.5, -1))
    for (p, q), colour in zip(laws, COLOURS, strict=True):
        theory = one_dof(p=p, q=q)
        life = lumped.simulate(theory.study(PHI_MAX), rtol=1e-10)
        phi, end = life["phi"].values[:, 0], life["failure_time"].item()
        ax.plot(100 * life["time"] / end, phi, color=colour, label=f"p = {p:.2g}, q = {q:.2g}")
        spent[p, q] = np.interp(0.1, phi, life["time"] / end)
        if (p, q) in ((1, -1), (0.5, -1)):
            total = theory.failure_time(PHI_MAX, form="undamaged")
            errors[p] = abs(total / end - 1)
            left = theory.failure_time(phi[:-1], form="undamaged")
            ax.plot(100 * (1 - left / total), phi[:-1], "k:", linewidth=1.2)
    ax.lines[-1].set_label("undamaged approximation, q/p = -1 and -2")
    ax.set(xlabel="life spent, %", ylabel="damage φ")
    ax.legend(loc="upper left")
    shares = np.array(list(spent.values()))
    yield Claim(
        "q/p sets the curve's shape, and damage comes later as it falls",
        f"Life spent at phi = 0.1, for q/p = -2/3, -1, -1, -1.5, -1.5, -2: {listed(shares, '.1%')}",
        max(np.ptp(shares[1:3]), np.ptp(shares[3:5])) < 0.02 and all(np.diff(shares[[0, 1, 3, 5]]) > 0),
    )
    for p, printed in ((1, 0.496), (0.5, 2e-5)):
        yield Claim(
            f"The undamaged approximation is off by {100 * printed:g}% at q/p = {-1 / p:g}",
            f"{100 * errors[p]:.3g}%",
            math.isclose(errors[p], printed, rel_tol=0.25),
        )


def averaged_and_coupled_cdf(figure, quick):
    left, right = figure.subplots(1, 2)
    theory, samples = one_dof(force=6), 100 if quick else 5000
    period, runs = 2 * math.pi / theory.omega, {}
    for method in ("coupled", "averaged"):
        runs[method] = lumped.ensemble(theory.study(UNIFORM), samples=samples, method=method, rtol=1e-8)
        lumped.plot.cdf(runs[method], label=method, ax=left)
    coupled, averaged = (runs[method]["failure_time"].values for method in ("coupled", "averaged"))
    gap = np.abs(coupled - averaged).max() / period
    yield Claim(
        "Averaged and coupled lives differ by under a quarter period",
        f"At most {gap:.3f} periods in {samples:,} lives",
        gap < 0.25,
    )
    # Fresh draws, since the test assumes that its two samples are independent.
    test = scipy.stats.ks_2samp(coupled, lives(theory, samples=samples, seed=1))
    paired = scipy.stats.ks_2samp(coupled, averaged, method="asymp")
    yield Claim(
        "A Kolmogorov-Smirnov test can't tell the two apart",
        f"D = {test.statistic:.4f}, p = {test.pvalue:.2f}; D = {paired.statistic:.4f} on the same draws",
        test.pvalue > 0.05,
    )
    yield _cdf_ripple(left.inset_axes((0.55, 0.33, 0.42, 0.42)), theory, period, 40 if quick else 200)

    lumped.plot.cdf(runs["averaged"], paper="exponential", label="averaged", ax=right)
    levels = np.array([0, 1 - 0.5 / samples])
    right.plot(theory.quantile(levels, phi_max=PHI_MAX), levels, "k--", linewidth=1, label="exponential")
    right.legend(loc="lower right")
    test = scipy.stats.kstest(averaged, lambda t: theory.cdf(t, phi_max=PHI_MAX))
    yield Claim(
        "Life is exponential at q/p = -1",
        f"D = {test.statistic:.4f}, p = {test.pvalue:.2f} against the closed form",
        test.pvalue > 0.05,
    )


def _cdf_ripple(ax, theory, period, points):
    """A few periods of both CDFs, from evenly spaced quantiles so that no noise hides the ripple."""
    levels = np.linspace(0.5, 0.51, points)
    phi0 = PHI_MAX * (1 - levels)[:, None]
    coupled, averaged = (lives(theory, phi0, method=method, rtol=1e-8) for method in ("coupled", "averaged"))
    ax.plot((coupled - averaged[0]) / period, levels, color=BLUE, linewidth=1)
    ax.plot((averaged - averaged[0]) / period, levels, "--", color=RED, linewidth=1)
    ax.set_xlabel("periods after the median", fontsize=7, labelpad=1)
    ax.tick_params(labelsize=7)
    trials, lag = np.geomspace(0.2, 3, 2000), coupled - averaged
    power = scipy.signal.lombscargle(averaged / period, lag - lag.mean(), 2 * math.pi / trials)
    ripple = trials[power.argmax()]
    return Claim(
        "The coupled CDF ripples every 2 forcing periods", f"Every {ripple:.2f}", abs(ripple - 2) < 0.2
    )
