"""Roy and Cusumano's closed forms for one mass on one spring."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from ..errors import ModelError, choice
from ..laws import PowerLaw
from ..loads import Harmonic
from ..loads.distributions import sinusoid_mean
from ..runs import Study
from .graphs import one_dof
from .theory import (
    brittleness,
    check_fields,
    largest_damage,
    rate_factor,
    require_no_threshold,
    shares,
    times,
)

_FORMS = ("integral", "series", "asymptotic", "undamaged")
# Reached only at the edge of convergence, where the tail left out is about _MOST_TERMS^-(1 + 1/p).
_MOST_TERMS = 200_000


@dataclass(frozen=True)
class OneDofTheory:
    """Closed forms of the averaged damage of `one_dof(omega_n, zeta)` under a harmonic force.

    Times and rates are physical: the paper's slow time is `law.eta` times these. Damages, times and
    probabilities may be numbers or arrays.

    Parameters
    ----------
    omega_n, zeta
        The undamaged natural frequency and damping ratio.
    omega, force
        The angular frequency and zero-to-peak amplitude of the force on the unit mass.
    law
        A `PowerLaw`.
    """

    omega_n: float
    zeta: float
    _: KW_ONLY
    omega: float
    force: float
    law: PowerLaw

    def __post_init__(self) -> None:
        check_fields(self)
        if not self._impedance(0.0):
            raise ModelError(
                f"omega is {self.omega}, exactly at an undamped resonance. Add damping, or change omega."
            )

    def study(self, phi0: Any) -> Study:
        """The same problem for `simulate` and `ensemble`, with any phi0 that a `Study` takes."""
        load = Harmonic(omega=self.omega, force={"m1": self.force})
        return Study(one_dof(self.omega_n, self.zeta), load, self.law, phi0)

    def rate(self, phi: ArrayLike) -> Any:
        """The averaged dphi/dt. It is 0 where the force is at or below the endurance limit."""
        return self._rate(shares("phi", phi))[()]

    def endurance_limit(self, phi: ArrayLike) -> Any:
        """The largest force amplitude that adds nothing to a damage of phi."""
        return self._endurance_limit(shares("phi", phi))[()]

    def failure_time(self, phi0: ArrayLike, *, form: str = "integral") -> Any:
        """The time from phi0 to phi = 1; inf if the damage never gets there.

        Parameters
        ----------
        form
            "integral" is the quadrature of 1 / rate, and the only form that takes a threshold.
            "series" is its expansion in phi, and is refused where that diverges. "asymptotic" drops
            the terms that vanish with phi0. "undamaged" holds the response at its value for phi = 0.
        """
        start = shares("phi0", phi0, below_one=True)
        if choice("form", form, _FORMS) != "integral":
            require_no_threshold(self.law, f"the life with form={form!r}")
        life = np.full(start.shape, np.inf)
        moves = (start > 0) | (brittleness(self.law) < 1 and not self.law.alpha)
        if form == "integral":
            life[moves] = [self._integral(value) for value in start[moves]]
        elif form == "asymptotic":
            life[moves] = self._asymptotic(start[moves])
        else:
            terms = self._coefficients(1.0, self._series_length() if form == "series" else 1)
            powers = np.arange(len(terms)) + 1 - brittleness(self.law)
            life[moves] = [self._time_scale * terms @ _power_integral(powers, low) for low in start[moves]]
        return life[()]

    def cdf(self, time: ArrayLike, *, phi_max: float) -> Any:
        """The share of lives ended by `time`, for phi0 uniform on [0, phi_max] and phi_max << 1.

        It is exponential at q/p = -1. Below that it is Pareto's, from the life's leading term alone,
        which is poor close to -1.
        """
        shortest = self._shortest_life(phi_max)
        excess = brittleness(self.law) - 1
        late = np.maximum(times(time), shortest) - shortest
        return -np.expm1(-np.log1p(late / shortest) / excess if excess else -late / self._time_scale)

    def quantile(self, probability: ArrayLike, *, phi_max: float) -> Any:
        """The time by which this share of lives has ended: the inverse of `cdf`."""
        shortest = self._shortest_life(phi_max)
        excess = brittleness(self.law) - 1
        left = 1 - shares("probability", probability)
        with np.errstate(divide="ignore"):
            return shortest / left**excess if excess else shortest - self._time_scale * np.log(left)

    def R(self, *, phi_max: float) -> float:
        """The scatter in life, (T95 - T5) / T50, of `cdf`. Below q/p = -1 it depends on q/p alone."""
        early, median, late = self.quantile([0.05, 0.5, 0.95], phi_max=phi_max)
        return float((late - early) / median)

    def _impedance(self, phi: Any) -> Any:
        """1 / A(phi), whose square is the paper's a2 + a3 phi + a4 phi^2."""
        return np.hypot(
            self.omega_n**2 * (1 - phi) - self.omega**2, 2 * self.zeta * self.omega * self.omega_n
        )

    @property
    def _time_scale(self) -> float:
        """The paper's a2^(1/p) / (a1 eta)."""
        return float(1 / rate_factor(self.law, self.force / self._impedance(0.0)))

    def _endurance_limit(self, phi: Any) -> Any:
        if not self.law.alpha:
            return np.zeros_like(phi)
        with np.errstate(divide="ignore"):
            return math.sqrt(2 * self.law.alpha) * self._impedance(phi) / np.power(phi, 1 / 6)

    def _rate(self, phi: Any) -> Any:
        with np.errstate(divide="ignore"):
            rate = phi ** brittleness(self.law) * rate_factor(self.law, self.force / self._impedance(phi))
        if not self.law.alpha:
            return rate
        n = 1 / self.law.p
        margin = np.maximum(1 - (self._endurance_limit(phi) / self.force) ** 2, 0)
        return rate * margin ** (n + 0.5) * sinusoid_mean(n, margin) / sinusoid_mean(n, 1.0)

    def _integral(self, phi0: float) -> float:
        if phi0 == 0:  # where the asymptotic form drops nothing
            return float(self._asymptotic(np.zeros(1))[0])
        # force^2 phi^(1/3) - 2 alpha / A^2 is concave, so it is positive throughout if it is at both ends.
        if np.any(self._endurance_limit(np.array([phi0, 1.0])) >= self.force):
            return math.inf
        resonance = 1 - (self.omega / self.omega_n) ** 2
        kinks = [math.log(resonance)] if phi0 < resonance < 1 else None

        def slowness(x: float) -> float:
            return float(np.exp(x) / self._rate(np.exp(x)))

        from scipy.integrate import quad  # slow to load

        return float(quad(slowness, math.log(phi0), 0, points=kinks, epsabs=0, epsrel=1e-10, limit=200)[0])

    @property
    def _radius(self) -> float:
        """The series in phi converges up to sqrt(a2 / a4)."""
        return float(self._impedance(0.0)) / self.omega_n**2

    def _series_length(self) -> int:
        n = round(1 / self.law.p, 12)
        if n.is_integer():
            return 2 * int(n) + 1
        if self._radius < 1:
            raise ModelError(
                f"The series converges only up to phi = {self._radius:.4g}, since 1/p = {n:.4g} is no whole "
                "number and omega is below about sqrt(2) omega_n. Use form='integral'."
            )
        return int(2 * n + 40 / max(math.log(self._radius), 40 / _MOST_TERMS)) + 2

    def _coefficients(self, phi: float, count: int) -> NDArray[Any]:
        """The paper's d_i, times phi^i. Gegenbauer's recurrence spares its double sum's cancellation."""
        n = 1 / self.law.p
        square = (phi / self._radius) ** 2
        linear = -2 * (1 - (self.omega / self.omega_n) ** 2) * square / phi
        terms = [0.0, 1.0]
        for i in range(1, count):
            terms.append((linear * (n + 1 - i) * terms[-1] + square * (2 * n + 2 - i) * terms[-2]) / i)
        return np.array(terms[1:])

    def _asymptotic(self, phi0: NDArray[Any]) -> Any:
        # The constant term is summed where the series converges fast, and integrated from there on.
        split = min(0.5, self._radius / 4)
        order = brittleness(self.law)
        terms = self._coefficients(split, 40 + math.ceil(order + 2 / self.law.p))
        powers = np.arange(len(terms)) + 1 - order
        kept = powers <= 0
        constant = np.sum(terms[~kept] / powers[~kept])
        growing = np.array([terms[kept] @ _power_integral(powers[kept], low / split) for low in phi0])
        return self._time_scale * split ** (1 - order) * (constant + growing) + self._integral(split)

    def _shortest_life(self, phi_max: float) -> float:
        require_no_threshold(self.law, "the life distribution")
        phi_max = largest_damage(phi_max)
        excess = brittleness(self.law) - 1
        if excess < 0:
            raise ModelError(
                f"The law's q/p is {self.law.q / self.law.p:.4g}, where life hardly depends on phi0. "
                "Give q/p <= -1, or take quantiles from failure_time((1 - probability) * phi_max)."
            )
        if excess:
            return float(self._time_scale / (excess * phi_max**excess))
        shortest = float(self.failure_time(phi_max, form="asymptotic"))
        if shortest <= 0:
            raise ModelError(f"phi_max is {phi_max}, too large for the asymptotic life. Give a smaller one.")
        return shortest


def _power_integral(powers: NDArray[Any], low: float) -> Any:
    """The integrals of x^(power - 1) from `low` to 1, which are -ln(low) at a power of 0."""
    return -math.log(low) * exprel(powers * math.log(low)) if low else 1 / powers
