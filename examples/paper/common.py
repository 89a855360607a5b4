"""The paper's standing parameters, and what all its figures share."""

from typing import NamedTuple

import numpy as np
import scipy.stats

import lumped
from lumped.models import OneDofTheory, TwoDofTheory

PHI_MAX = 1e-6
UNIFORM = scipy.stats.uniform(0, PHI_MAX)
LEVELS = np.array([0.05, 0.5, 0.95])
BLUE, RED, GREEN, PINK, ORANGE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)


class Claim(NamedTuple):
    text: str
    measured: str
    holds: bool


def one_dof(*, p=1.0, q=-1.0, alpha=0.0, eta=1e-4, omega_n=0.5, zeta=0.003, omega=1.0, force=2.5):
    return OneDofTheory(omega_n, zeta, omega=omega, force=force, law=lumped.PowerLaw(p, q, eta, alpha))


def two_dof(omega, *, p=1.0, omega_n=0.8, mu=1.0, eta=1e-4):
    return TwoDofTheory(omega_n, 0.003, mu, omega=omega, force=1.0, law=lumped.PowerLaw(p, -1, eta))


def lives(theory, phi0=UNIFORM, **options):
    """Failure times from the general engine."""
    return lumped.ensemble(theory.study(phi0), **options)["failure_time"].values


def exact_quantiles(theory, levels):
    """A 1-DOF life falls as phi0 rises, so one life gives each quantile with no sampling error."""
    return lives(theory, PHI_MAX * (1 - levels)[:, None], rtol=1e-9)


def listed(values, form):
    return ", ".join(format(value, form) for value in values)
