"""Each spring's damage rate at its undamaged strain, under a harmonic load."""

import math

import numpy as np

from ..errors import ModelError
from ..laws import Law, Terms, by_spring
from ..loads import Harmonic
from ..loads.distributions import SINUSOID
from ..response import steady
from ..runs import Study
from .trials import Array


class InitialRates:
    """By spring, dphi/dt = exp(log_coefficient) |strain|^power phi^(m + 1). All springs share one m.

    `held` is the damage of the springs that take no damage, and 0 for the others.
    """

    def __init__(self, study: Study, held: Array) -> None:
        assert isinstance(study.load, Harmonic)
        if not study.system.has_only_springs:
            raise ModelError("The brittle limit serves only springs and bars. Run an ensemble instead.")
        self.system = study.system
        self.held = held
        self.omega = study.load.omega
        laws, index = by_spring(self.system, study.law)
        names = (
            ["The law"] if isinstance(study.law, Law) else [f"The law of {str(key)!r}" for key in study.law]
        )
        damageable = self.system.damageable
        self.log_coefficient = np.full(len(damageable), -np.inf)
        self.power = np.ones(len(damageable))
        phi_powers = {}
        for i in np.unique(index[damageable]):
            terms = _terms(names[i], laws[i])
            members = damageable & (index == i)
            self.log_coefficient[members] = terms.log_coefficient + (
                math.log(study.load.hz) if laws[i].per_cycle else SINUSOID.log_moment(terms.strain_power)
            )
            self.power[members] = 2 * terms.strain_power
            phi_powers[names[i]] = terms.phi_power
        low = min(phi_powers, key=phi_powers.__getitem__)
        high = max(phi_powers, key=phi_powers.__getitem__)
        if phi_powers[high] - phi_powers[low] > 1e-12:
            raise ModelError(
                f"{low} goes as phi^{phi_powers[low]:g} and t{high[1:]} as phi^{phi_powers[high]:g}, and "
                "brittle_limit holds only for one such power, -q/p. Give one, or use lumped.ensemble."
            )
        self.m = phi_powers[low] - 1

        # An index of -1 picks the last entry, which is for the springs without a law.
        self.softens = np.array([*(bool(law.softening) for law in laws), True])[index]
        left = np.array([*(law.stiffness_left(held) for law in laws), 1 - held])
        self.stiffness_left = left[index, np.arange(len(index))]
        [excitation] = study.load.spectrum(self.system).excitations
        _, self.strain = steady(self.system, self.stiffness_left, self.omega, excitation)
        with np.errstate(divide="ignore"):
            self.log_rate = self.log_coefficient + self.power * np.log(np.abs(self.strain))


def _terms(name: str, law: Law) -> Terms:
    terms = law.terms()
    if terms is None:
        fault = f"is a {type(law).__name__}"
        need = "for a PowerLaw or Basquin. Give one of those"
    elif terms.threshold:
        fault = f"has a threshold (alpha is {terms.threshold / 2})"
        need = "without one. Give alpha=0"
    elif callable(law.softening):
        fault = "has a softening function"
        need = "for softening=True or False. Give one of those"
    else:
        return terms
    raise ModelError(f"{name} {fault}, and brittle_limit holds only {need}, or use lumped.ensemble.")
