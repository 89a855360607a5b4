"""Roy and Cusumano's closed forms for two masses in a chain."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import ModelError, choice
from ..laws import PowerLaw
from ..loads import Harmonic
from ..runs import Study
from .graphs import two_dof
from .theory import (
    brittleness,
    check_fields,
    largest_damage,
    rate_factor,
    require_no_threshold,
    shares,
    times,
)

_SPRINGS = ("k1", "k2")


@dataclass(frozen=True)
class TwoDofTheory:
    """Closed forms of the averaged damage of `two_dof(omega_n, zeta, mu)` under a harmonic force on "m2".

    Times are physical. Damages, times and probabilities may be numbers or arrays. `cdf`, `quantile`,
    `R`, `failure_probability` and `S` hold at the brittle limit, q/p = -2 with no threshold, for two
    independent phi0 that are uniform on [0, phi_max], with phi_max << 1.

    Parameters
    ----------
    omega_n, zeta, mu
        As in `two_dof`: mu is m2 / m1.
    omega, force
        The angular frequency and zero-to-peak amplitude of the force on the unit mass "m2".
    law
        A `PowerLaw`.
    """

    omega_n: float
    zeta: float
    mu: float = 1.0
    _: KW_ONLY
    omega: float
    force: float
    law: PowerLaw

    def __post_init__(self) -> None:
        check_fields(self, "mu")
        self.strains()

    def study(self, phi0: Any) -> Study:
        """The same problem for `simulate` and `ensemble`, with any phi0 that a `Study` takes."""
        load = Harmonic(omega=self.omega, force={"m2": self.force})
        return Study(two_dof(self.omega_n, self.zeta, self.mu), load, self.law, phi0)

    def strains(self, phi1: ArrayLike = 0, phi2: ArrayLike = 0) -> tuple[Any, Any]:
        """The complex amplitudes V1 of u1 and V2 of u2 - u1. Each strain is Re(V exp(i omega t))."""
        damper = 2j * self.zeta * self.omega * self.omega_n
        inertia = self.omega**2
        first, second = (self.omega_n**2 * (1 - phi) + damper for phi in _damages(phi1, phi2))
        determinant = (first - inertia) * (second - inertia) - self.mu * inertia * second
        if np.any(determinant == 0):
            raise ModelError(
                f"omega is {self.omega}, exactly at an undamped resonance. Add damping, or change omega."
            )
        return self.force * self.mu * second / determinant, self.force * (first - inertia) / determinant

    def first_integral(self, phi1: ArrayLike, phi2: ArrayLike) -> Any:
        """H, which is constant along every life where p = 1, q = -1 and there is no threshold.

        The separatrix is the level H(1, 1). "k1" fails first where H is greater, and "k2" where it is less.
        """
        require_no_threshold(self.law, "the first integral")
        if (self.law.p, self.law.q) != (1, -1):
            raise ModelError(
                f"The law has p = {self.law.p} and q = {self.law.q}, and this first integral is for "
                "p = 1 and q = -1. For other laws use lumped.analysis.separatrix."
            )

        def primitive(phi: NDArray[Any], detuning: float) -> Any:
            """Of ((detuning - phi)^2 + loss^2) / phi."""
            loss = 2 * self.zeta * self.omega / self.omega_n
            return (detuning**2 + loss**2) * np.log(phi) - 2 * detuning * phi + phi**2 / 2

        first, second = _damages(phi1, phi2)
        detuning = 1 - (self.omega / self.omega_n) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):  # H is infinite on the axes
            return self.omega_n**2 * (primitive(first, detuning) / self.mu**2 - primitive(second, 1.0))

    def cdf(self, time: ArrayLike, *, phi_max: float, spring: str | None = None) -> Any:
        """The share of lives ended by `time`; with `spring`, "k1" or "k2", that spring's own."""
        rates = self._brittle_rates() * largest_damage(phi_max)
        time = times(time)
        if spring is not None:
            rates = rates[[_SPRINGS.index(choice("spring", spring, _SPRINGS))]]
        survival = np.ones_like(time)
        for rate in rates[rates > 0]:
            survival = survival / np.maximum(rate * time, 1)
        return 1 - survival

    def quantile(self, probability: ArrayLike, *, phi_max: float) -> Any:
        """The time by which this share of lives has ended: the inverse of `cdf`."""
        slow, fast = np.sort(self._brittle_rates()) * largest_damage(phi_max)
        left = 1 - shares("probability", probability)
        with np.errstate(divide="ignore"):
            return 1 / (fast * np.maximum(left, np.sqrt(left * slow / fast)))

    def R(self) -> float:
        """The scatter in life, (T95 - T5) / T50. Each quantile has two branches, which gives R four."""
        early, median, late = self.quantile([0.05, 0.5, 0.95], phi_max=0.5)  # phi_max cancels
        return float((late - early) / median)

    def failure_probability(self) -> tuple[float, float]:
        """P1 and P2, the probabilities that "k1" and that "k2" fails first."""
        first, second = self._brittle_rates().tolist()
        rarer = min(first, second) / max(first, second) / 2
        return (rarer, 1 - rarer) if first < second else (1 - rarer, rarer)

    def S(self) -> float:
        """The scatter in the place of failure, sqrt(P1 P2)."""
        return math.sqrt(math.prod(self.failure_probability()))

    def _brittle_rates(self) -> NDArray[Any]:
        """Each spring's c in dphi/dt = c phi^2, so that it lasts 1 / (c phi0)."""
        require_no_threshold(self.law, "the brittle limit")
        if brittleness(self.law) != 2:
            raise ModelError(
                f"The law's q/p is {self.law.q / self.law.p:.4g}, and these statistics are for the brittle "
                "limit, q/p = -2. Give such a law, as with p=0.5 and q=-1, or use lumped.ensemble."
            )
        return np.asarray(rate_factor(self.law, np.abs(self.strains())))


def _damages(phi1: ArrayLike, phi2: ArrayLike) -> tuple[NDArray[Any], ...]:
    first = shares("phi1", phi1)
    second = shares("phi2", phi2)
    try:
        return tuple(np.broadcast_arrays(first, second))
    except ValueError:
        raise ModelError(
            f"phi1 has shape {first.shape} and phi2 has {second.shape}. Give shapes that broadcast."
        ) from None
