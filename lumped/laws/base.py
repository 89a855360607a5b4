"""What all laws have in common."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import reprs
from ..errors import ModelError, number, show, suggestion
from ..fingerprint import function_name
from ..network import System

Softening = bool | Callable[[float], float]

PROBE_PHI = np.r_[1e-12, 1e-8, 1e-6, 1e-4, np.linspace(0.01, 0.99, 15), 0.9999]


class Terms(NamedTuple):
    """A rate of coefficient phi^phi_power ([e^2 - threshold phi^(-1/3)]+)^strain_power.

    It is per unit time at the strain e, or per cycle of amplitude e.
    """

    log_coefficient: float
    phi_power: float
    strain_power: float
    threshold: float = 0.0
    per_cycle: bool = False


def sampled(what: str, function: Callable[..., Any], **arguments: NDArray[Any]) -> NDArray[Any]:
    """A user's function at many points: in one call if it takes arrays, and otherwise one by one."""
    arrays = np.broadcast_arrays(*arguments.values())

    def at(point: Any) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in zip(arguments, point, strict=True))

    def single(*point: float) -> float:
        try:
            return float(function(*point))
        except OverflowError:
            return np.inf
        except Exception as error:
            raise ModelError(
                f"{what} fails at {at(point)} ({error!r}). Make it return a real number."
            ) from error

    with np.errstate(all="ignore"):
        try:
            values = np.broadcast_to(function(*(a.copy() for a in arrays)), arrays[0].shape).astype(
                float, casting="safe"
            )
            # A function written for numbers may take arrays and mean something else by them.
            for i in np.linspace(0, values.size - 1, 5).astype(int):
                if not math.isclose(
                    values.flat[i], single(*(float(a.flat[i]) for a in arrays)), rel_tol=1e-6
                ):
                    raise TypeError
        except Exception:
            values = np.reshape(list(map(single, *(a.ravel().tolist() for a in arrays))), arrays[0].shape)
    for i in np.flatnonzero(~(values >= 0))[:1]:
        raise ModelError(
            f"{what} returns {values.flat[i]:.6g} at {at([a.flat[i] for a in arrays])}. "
            "Make it return a number that is neither negative nor NaN."
        )
    return values


class Law:
    """A new law with a closed form gives its `terms`. One without gives `rate`, which is tabulated."""

    kind = ""
    softening: Softening

    def __repr__(self) -> str:
        return reprs.call(self, reprs.arguments(self)) if is_dataclass(self) else super().__repr__()

    def _check(self, **signs: str) -> None:
        for name, sign in signs.items():
            object.__setattr__(self, name, number(f"The law's {name}", getattr(self, name), sign))
        if not isinstance(self.softening, bool) and not callable(self.softening):
            raise ModelError(f"softening is {show(self.softening)}. Give True, False, or a function of phi.")
        if (
            callable(self.softening)
            and abs((start := self.stiffness_left(np.r_[0.0, PROBE_PHI])[0]) - 1) > 1e-9
        ):
            raise ModelError(f"The softening is {start:g} at phi = 0. Give k(phi) / k(0), which starts at 1.")

    def terms(self) -> Terms | None:
        return None

    def rate(self, phi: NDArray[Any], strain: NDArray[Any]) -> NDArray[Any]:
        raise NotImplementedError

    def stiffness_left(self, phi: NDArray[Any]) -> NDArray[Any]:
        if callable(self.softening):
            return sampled("The softening", self.softening, phi=phi)
        return 1 - phi * self.softening

    def table(self) -> dict[str, Any]:
        """The law as a study file's table. Defaults that stores' identities lack are left out."""
        result = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        if callable(self.softening):
            result["softening"] = function_name(self.softening, self.stiffness_left(PROBE_PHI))
        elif self.softening:
            del result["softening"]
        return ({"kind": self.kind} if self.kind else {}) | result


def by_spring(system: System, law: Any) -> tuple[list[Law], NDArray[Any]]:
    """The distinct laws in a law or a {material: law}, and the index of each spring's; -1 for none."""
    if isinstance(law, Law):
        return [law], np.zeros(len(system.springs), int)
    if not isinstance(law, Mapping) or not law or not all(isinstance(one, Law) for one in law.values()):
        raise ModelError(
            f"The law is {show(law)}. Give a law, such as lumped.PowerLaw(...), or {{material: law}}."
        )
    index = {str(material): i for i, material in enumerate(law)}
    for name, material, wears in zip(system.springs, system.materials, system.damageable, strict=True):
        if material not in index and wears:
            found = "no material" if material is None else f"the material {material!r}, which has no law"
            raise ModelError(f"The spring {name!r} has {found}. {suggestion(material, index)}")
    return list(law.values()), np.array([index.get(material or "", -1) for material in system.materials])
