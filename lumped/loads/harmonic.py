"""A load at one frequency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..network import System
from . import forcing
from .base import Load, angular


@dataclass(frozen=True, init=False, repr=False)
class Harmonic(Load):
    """Signals Re(A exp(i omega t)). Amplitudes are zero to peak, and a complex one carries a phase.

    Where the model has dim > 1, each amplitude is one value per axis.

    Parameters
    ----------
    omega, hz
        The frequency, in radians or in cycles per unit time. Give one.
    force
        {free node: amplitude}.
    motion
        {fixed node: displacement amplitude}.
    acceleration
        Of all the supports together.
    unbalance
        {free node: mass times radius}, a force that grows as omega^2. In a plane, one number is a rotor
        that turns from x toward y.
    """

    omega: float
    force: Mapping[Any, Any]
    motion: Mapping[Any, Any]
    acceleration: Any
    unbalance: Mapping[Any, Any]

    def __init__(
        self,
        *,
        omega: float | None = None,
        hz: float | None = None,
        force: Mapping[Any, Any] | None = None,
        motion: Mapping[Any, Any] | None = None,
        acceleration: Any = None,
        unbalance: Mapping[Any, Any] | None = None,
    ) -> None:
        self._set(omega=angular(omega, hz))
        self._set(
            **forcing.checked(force=force, motion=motion, acceleration=acceleration, unbalance=unbalance)
        )

    @property
    def hz(self) -> float:
        """The frequency in cycles per unit time."""
        return self.omega / (2 * math.pi)

    def cycles(self, time: Any) -> Any:
        return time * self.hz

    def scaled(self, factor: float) -> "Harmonic":
        return replace(self, **forcing.times(factor, forcing.of(self)))

    def lines(self, system: System) -> list[tuple[float | None, forcing.Excitation]]:
        return [(self.omega, forcing.excitation(system, **forcing.of(self)))]

    def table(self, system: System) -> dict[str, Any]:
        return {"omega": self.omega, **forcing.tables(system, self)}
