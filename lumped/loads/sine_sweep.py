"""A sinusoid whose frequency moves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import ModelError, choice, number, show
from ..network import System
from ..network.attributes import in_order
from . import forcing
from .base import Load, angular, passes, repeats


@dataclass(frozen=True, init=False, repr=False)
class SineSweep(Load):
    """A sweep slow enough that the response is steady at each frequency. Amplitudes are as in `Harmonic`.

    Parameters
    ----------
    omega, hz
        (first, last), rising or falling. Give one.
    duration
        The time of one sweep.
    scale
        "linear" or "log": whether the frequency or its logarithm moves at a constant rate.
    repeat
        True to start again from the first frequency for ever, or the number of sweeps. A life that
        outlasts the last sweep is a run-out.
    """

    omega: tuple[float, float]
    duration: float
    scale: str
    repeat: bool | int
    force: Mapping[Any, Any]
    motion: Mapping[Any, Any]
    acceleration: Any
    unbalance: Mapping[Any, Any]

    def __init__(
        self,
        *,
        omega: Any = None,
        hz: Any = None,
        duration: float,
        scale: str = "linear",
        repeat: bool | int = False,
        force: Mapping[Any, Any] | None = None,
        motion: Mapping[Any, Any] | None = None,
        acceleration: Any = None,
        unbalance: Mapping[Any, Any] | None = None,
    ) -> None:
        given = omega if hz is None else hz
        if not in_order(given) or len(given) != 2 or given[0] == given[1]:
            raise ModelError(
                f"The sweep's frequency is {show(given)}. Give omega or hz as (first, last), unequal."
            )
        self._set(
            omega=tuple(angular(end, None) if hz is None else angular(omega, end) for end in given),
            duration=number("The sweep's duration", duration, "positive"),
            scale=choice("The sweep's scale", scale, ("linear", "log")),
            repeat=repeats(repeat),
            **forcing.checked(force=force, motion=motion, acceleration=acceleration, unbalance=unbalance),
        )

    @property
    def end(self) -> float:
        return self.duration * passes(self.repeat)

    def _within(self, share: Any) -> Any:
        """The cycles in this share of one sweep."""
        first, last = self.omega
        if self.scale == "linear":
            return self.duration * share * (first + (last - first) * share / 2) / (2 * math.pi)
        growth = math.log(last / first)
        return self.duration * first * np.expm1(growth * share) / growth / (2 * math.pi)

    def cycles(self, time: Any) -> Any:
        share, done = np.modf(np.divide(time, self.duration))
        return done * self._within(1.0) + self._within(share)

    def time_of(self, cycles: float) -> float:
        (first, last) = self.omega
        (done, rest) = divmod(cycles, self._within(1.0))
        angle = 2 * math.pi * rest / self.duration
        growth = math.log(last / first)
        if self.scale == "linear":
            return self.duration * (
                done + 2 * angle / (first + math.sqrt(first**2 + 2 * (last - first) * angle))
            )
        return self.duration * (done + math.log1p(angle * growth / first) / growth)

    def scaled(self, factor: float) -> "SineSweep":
        return replace(self, **forcing.times(factor, forcing.of(self)))

    def lines(self, system: System) -> list[tuple[float | None, forcing.Excitation]]:
        return [(None, forcing.excitation(system, **forcing.of(self)))]

    def table(self, system: System) -> dict[str, Any]:
        own = {
            "omega": list(self.omega),
            "duration": self.duration,
            "scale": self.scale,
            "repeat": self.repeat,
        }
        return {"kind": "sine_sweep", **own, **forcing.tables(system, self)}
