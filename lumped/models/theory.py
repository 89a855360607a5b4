"""What the closed forms of the two built-in systems share. Nothing here uses the engine that they check."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import beta

from ..errors import ModelError, number, numbers_in, show
from ..laws import PowerLaw


def check_fields(theory: Any, *positive: str) -> None:
    """Check a frozen theory's parameters, and store them as floats."""
    for name in ("omega_n", "zeta", "omega", "force", *positive):
        sign = "non-negative" if name == "zeta" else "positive"
        object.__setattr__(theory, name, number(name, getattr(theory, name), sign))
    if not isinstance(theory.law, PowerLaw):
        raise ModelError(f"The law is {show(theory.law)}. The closed forms need a lumped.PowerLaw.")
    if theory.law.softening is not True:
        raise ModelError(
            f"The law's softening is {show(theory.law.softening)}, and the closed forms are for a stiffness "
            "of 1 - phi. Give softening=True, or use lumped.ensemble."
        )


def require_no_threshold(law: PowerLaw, what: str) -> None:
    if law.alpha:
        raise ModelError(
            f"The law's alpha is {law.alpha}, and {what} has no closed form with a threshold. "
            "Give alpha=0, or use lumped.ensemble."
        )


def shares(what: str, values: Any, *, below_one: bool = False) -> NDArray[Any]:
    """Damages or probabilities, as an array."""
    array = numbers_in(what, values)
    if not np.all((array >= 0) & (array < 1 if below_one else array <= 1)):
        raise ModelError(f"{what} is {show(values)}. Give numbers in [0, 1{')' if below_one else ']'}.")
    return array


def times(values: Any) -> NDArray[Any]:
    array = numbers_in("time", values)
    if not np.all(array >= 0):
        raise ModelError(f"time is {show(values)}. Give non-negative numbers.")
    return array


def largest_damage(phi_max: Any) -> float:
    value = number("phi_max", phi_max)
    if not 0 < value < 1:
        raise ModelError(f"phi_max is {show(phi_max)}. Give a number between 0 and 1, such as 1e-6.")
    return value


def brittleness(law: PowerLaw) -> float:
    """-q/p, rounded so that 2.1 / 0.7 falls in the case of a whole number."""
    return round(-law.q / law.p, 12)


def rate_factor(law: PowerLaw, amplitude: Any) -> Any:
    """dphi/dt over phi^(-q/p), for a sinusoidal strain and no threshold."""
    n = 1 / law.p
    return law.eta * (amplitude**2 / 2) ** n * beta(0.5, n + 0.5) / math.pi
