"""Two degrees of freedom: scatter in life, R, against scatter in place, S."""

from functools import cache

import numpy as np
import scipy.stats

import lumped
from examples.paper.common import BLUE, GREEN, PHI_MAX, RED, UNIFORM, Claim, lives, two_dof

RATIO = "strain ratio $V_{min} / V_{max}$"
EXAMPLE = two_dof(0.3, p=0.5)


def strain_ratio(theory):
    return np.divide(*sorted(np.abs(theory.strains())))


def _scan(omegas, p, samples):
    """The undamaged strain ratio, and R and S from an ensemble, at each frequency."""
    rows = []
    for omega in omegas:
        theory = two_dof(omega, p=p)
        summary = lumped.ensemble(theory.study(UNIFORM), samples=samples, keep="statistics")
        rows.append((strain_ratio(theory), summary["R"].item(), summary["S"].item()))
    return np.transpose(rows)


@cache
def _brittle_scan(quick):
    """Frequencies below omega_n, where the strain ratio 1 - (omega / omega_n)^2 is evenly spaced."""
    omegas = 0.8 * np.sqrt(1 - np.linspace(0.1, 0.999, 6 if quick else 19))
    return [two_dof(omega, p=0.5) for omega in omegas], *_scan(omegas, 0.5, 2000 if quick else 200_000)


def _draw_brittle(ax, form, ratios, measured):
    theories = [two_dof(omega, p=0.5) for omega in 0.8 * np.sqrt(np.linspace(1e-4, 0.98, 200))]
    ax.plot(
        [strain_ratio(t) for t in theories],
        [form(t) for t in theories],
        "k",
        linewidth=1,
        label="closed form",
    )
    ax.plot(ratios, measured, "o", color=BLUE, markersize=4, label="ensembles")
    ax.set_xlabel(RATIO)
    ax.legend()


def brittle_life(figure, quick):
    left, right = figure.subplots(1, 2)
    time = np.geomspace(0.5, 60, 200) * EXAMPLE.quantile(0, phi_max=PHI_MAX)
    for spring, style in (
        ("k1", {"color": RED, "ls": "--"}),
        ("k2", {"color": GREEN, "ls": ":"}),
        (None, {"color": "k"}),
    ):
        survival = 1 - EXAMPLE.cdf(time, phi_max=PHI_MAX, spring=spring)
        left.loglog(time, survival, label=spring or "the first of the two", **style)
    sampled = lives(EXAMPLE, samples=2000 if quick else 200_000)
    left.plot(
        time[::10], np.mean(sampled > time[::10, None], axis=1), "o", color=BLUE, ms=4, label="ensemble"
    )
    left.set(xlabel="time", ylabel="share surviving", title=f"ω = {EXAMPLE.omega}")
    left.legend()
    test = scipy.stats.kstest(sampled, lambda t: EXAMPLE.cdf(t, phi_max=PHI_MAX))
    yield Claim(
        "At the brittle limit the two springs' survivals multiply",
        f"D = {test.statistic:.4f}, p = {test.pvalue:.2f} in {len(sampled):,} lives",
        test.pvalue > 0.05,
    )

    theories, ratios, scatter, _ = _brittle_scan(quick)
    _draw_brittle(right, lambda theory: theory.R(), ratios, scatter)
    right.set_ylabel("scatter in life R")
    error = np.abs(scatter / [theory.R() for theory in theories] - 1).max()
    yield Claim(
        "R follows the four-branch formula", f"Within {error:.1%} at {len(ratios)} ratios", error < 0.03
    )
    yield Claim(
        "With equal strains, R is that of a single spring",
        f"{scatter[-1]:.2f}, against {scatter[0]:.2f} where one spring always fails",
        abs(scatter[-1] / scatter[0] - 1) < 0.05,
    )


def brittle_place(figure, quick):
    left, right = figure.subplots(1, 2)
    runs = lumped.ensemble(EXAMPLE.study(UNIFORM), samples=600, keep="damage")
    start, mode = runs["phi_initial"].values / PHI_MAX, runs["failure_mode"].values
    for index, (colour, marker) in enumerate(((BLUE, "."), (RED, "+"))):
        left.plot(*start[mode == index].T, marker, color=colour, markersize=4, label=f"k{index + 1} fails")
    left.axline((0, 0), slope=abs(np.divide(*EXAMPLE.strains())) ** 4, color="k", label="slope $|V_1/V_2|^4$")
    left.set(xlim=(0, 1), ylim=(0, 1), box_aspect=1, title=f"ω = {EXAMPLE.omega}")
    left.set(xlabel="initial φ of k1, in millionths", ylabel="initial φ of k2, in millionths")
    left.legend(loc="upper left", bbox_to_anchor=(1, 1))

    theories, ratios, life, place = _brittle_scan(quick)
    _draw_brittle(right, lambda theory: theory.S(), ratios, place)
    right.set_ylabel("scatter in place S")
    error = np.abs(place - [theory.S() for theory in theories]).max()
    yield Claim("S follows its formula", f"Within {error:.4f} at {len(ratios)} ratios", error < 0.005)
    yield _trade_off("At the brittle limit R falls as S rises", life, place)


def _trade_off(text, life, place):
    rank = scipy.stats.spearmanr(life, place).statistic
    return Claim(
        text,
        f"R from {life[0]:.3f} to {life[-1]:.3f}, S from {place[0]:.3f} to {place[-1]:.3f}; "
        f"rank correlation {rank:.2f}",
        rank < -0.9,
    )


def ductile_scatter(figure, quick):
    left, right = figure.subplots(1, 2)
    omegas = np.linspace(0.01, 1.99, 23 if quick else 199)
    ratios, life, place = _scan(omegas, 1, 500 if quick else 20_000)
    low = omegas < 0.5
    for ax, x, pick in ((left, omegas, slice(None)), (right, ratios, low)):
        ax.plot(x[pick], life[pick], color=BLUE, label="scatter in life R")
        ax.plot(x[pick], place[pick], "--", color=RED, label="scatter in place S")
    left.plot(omegas, ratios, ":", color=GREEN, label=RATIO)
    left.set_xlabel("forcing frequency ω")
    right.set(xlabel=RATIO, title="0 < ω < 0.5")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    end = life[low].argmax() + 1
    claim = _trade_off("At p = 1, R rises as S falls over some frequencies", life[:end], place[:end])
    rest = f"Then R falls, to {life[low][-1]:.3f} at {omegas[low][-1]:.2f}"
    yield claim._replace(measured=f"Up to omega = {omegas[end - 1]:.2f}: {claim.measured}. {rest}")

    # Each higher frequency, against the low one that has the same strain ratio.
    twins = np.interp(ratios, ratios[low][::-1], life[low][::-1], left=np.nan, right=np.nan)
    i = np.nanargmax(np.abs(life - twins))
    yield Claim(
        "At p = 1 the strain ratio alone doesn't fix R",
        f"At a ratio of {ratios[i]:.2f}, R is {twins[i]:.3f} below omega = 0.5 "
        f"and {life[i]:.3f} at {omegas[i]:.2f}",
        abs(life[i] / twins[i] - 1) > 0.05,
    )
    yield _averaging_error(quick)


def _averaging_error(quick):
    omegas, errors = (0.4, 1.2) if quick else np.arange(1, 15) / 10, []
    for omega in omegas:
        theory, samples = two_dof(omega), 2 if quick else 20
        coupled = lives(theory, samples=samples, method="coupled")
        errors.append(np.abs(lives(theory, samples=samples) / coupled - 1).max())
    return Claim(
        "Transients are too brief to matter (assumed)",
        f"At eta = 1e-4, averaged lives are off by over 1% at {np.sum(np.array(errors) > 0.01)} of "
        f"{len(omegas)} frequencies, and by up to {max(errors):,.0%} "
        f"at omega = {omegas[np.argmax(errors)]:g}",
        max(errors) < 0.01,
    )
