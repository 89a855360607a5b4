"""What all loads have in common."""

import math
from abc import ABC, abstractmethod
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from .. import reprs
from ..errors import ModelError, number, show, whole
from ..network import System
from .forcing import Excitation


def angular(omega: Any, hz: Any) -> float:
    """The frequency in radians per unit time, from exactly one of its two forms."""
    if (omega is None) == (hz is None):
        raise ModelError(f"omega is {show(omega)} and hz is {show(hz)}. Give exactly one of them.")
    result = number("omega", omega, "positive") if hz is None else 2 * math.pi * number("hz", hz, "positive")
    if not 1e-50 < result < 1e50:
        raise ModelError(f"omega is {result:g}, whose powers are out of range. Use other units.")
    return result


def repeats(repeat: Any) -> bool | int:
    return repeat if isinstance(repeat, bool) else whole("repeat (if not True or False)", repeat, 1)


def passes(repeat: bool | int) -> float:
    """How many times a load that has this `repeat` is gone through."""
    return math.inf if repeat is True else max(repeat, 1)


class Load(ABC):
    """`cycles`, `scaled` and each load's arguments are public. The other members serve the package."""

    def __repr__(self) -> str:
        if not is_dataclass(self):
            return super().__repr__()
        given = reprs.arguments(self, repeat=False, scale="linear")
        if "omega" in given:  # the form with fewer digits is the one that was typed
            hz = np.divide(given["omega"], math.tau)
            if sum(len(f"{x:.12g}") for x in hz.flat) < sum(
                len(f"{x:.12g}") for x in np.ravel(given["omega"])
            ):
                del given["omega"]
                given = {"hz": tuple(hz) if hz.ndim else hz} | given
        return reprs.call(self, given)

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def end(self) -> float:
        """The time at which the load is over."""
        return math.inf

    @abstractmethod
    def cycles(self, time: Any) -> Any:
        """How many cycles have passed by `time`."""

    def time_of(self, cycles: float) -> float:
        return cycles / float(self.cycles(1.0))

    @abstractmethod
    def scaled(self, factor: float) -> "Load":
        """The same load with every amplitude multiplied by `factor`."""

    @abstractmethod
    def lines(self, system: System) -> list[tuple[float | None, Excitation]]:
        """Each excitation in the load, with its angular frequency if it has just one."""

    @abstractmethod
    def table(self, system: System) -> dict[str, Any]:
        """The load as a study file's table."""
