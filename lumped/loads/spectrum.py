"""What one block of a load is made of. This is all that the methods need to know of it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from ..errors import ModelError
from .forcing import Excitation

Array = NDArray[Any]


class Bands(NamedTuple):
    """Ranges of frequency, in each of which a weight per unit ln omega is straight on log-log axes."""

    low: Array  # ln omega
    high: Array
    log_weight_low: Array
    log_weight_high: Array

    def moment(self, power: int) -> float:
        """The integral of the weight times omega^power."""
        width = self.high - self.low
        rise = self.log_weight_high - self.log_weight_low + power * width
        return float(np.exp(self.log_weight_low + power * self.low) * width @ exprel(rise))


class Line(NamedTuple):
    """A sinusoid, or a steady load if omega is 0."""

    omega: float
    excitation: Excitation


class Noise(NamedTuple):
    """A Gaussian signal of zero mean."""

    bands: Bands  # of its variance
    excitation: Excitation


class SweptLine(NamedTuple):
    """A sinusoid whose frequency moves at a constant rate, or whose frequency's logarithm does."""

    first: float  # omega
    last: float
    duration: float
    logarithmic: bool
    excitation: Excitation

    @property
    def bands(self) -> Bands:
        """The share of the time that is spent in a unit of ln omega."""
        ends = np.sort([self.first, self.last])
        low, high = ends
        shares = np.ones(2) / math.log(high / low) if self.logarithmic else ends / (high - low)
        return Bands(*np.log([*ends, *shares])[:, None])

    @property
    def speed(self) -> float:
        """How fast omega moves, or its logarithm."""
        ends = [self.first, self.last]
        return float(np.ptp(np.log(ends) if self.logarithmic else ends)) / self.duration


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum:
    """One line; lines at rising multiples of a `fundamental` frequency; one noise; or one swept line."""

    lines: tuple[Line, ...] = ()
    fundamental: float = 0.0  # omega
    noises: tuple[Noise, ...] = ()
    sweeps: tuple[SweptLine, ...] = ()

    def __post_init__(self) -> None:
        parts = (
            len(self.noises) + len(self.sweeps) + (bool(self.lines) if self.fundamental else len(self.lines))
        )
        if parts != 1 or (self.fundamental and not self._in_harmonic_order()):
            raise ModelError(f"A load's spectrum must be one of these: {Spectrum.__doc__}")

    def _in_harmonic_order(self) -> bool:
        orders = self.orders
        exact = np.allclose(orders * self.fundamental, [line.omega for line in self.lines], 1e-9, 0)
        return bool(exact and np.all(np.diff(orders) > 0))

    @property
    def sinusoid(self) -> Line | None:
        """The one line, if that is all."""
        return self.lines[0] if self.lines and not self.fundamental else None

    @property
    def omega(self) -> float:
        """The frequency at which the lines repeat; 0 if there are none."""
        return self.fundamental or (self.lines[0].omega if self.lines else 0.0)

    @property
    def excitations(self) -> list[Excitation]:
        return [part.excitation for parts in (self.lines, self.noises, self.sweeps) for part in parts]

    @property
    def orders(self) -> Array:
        """Each excitation's multiple of the fundamental frequency, or 1 if there is none."""
        if not self.fundamental:
            return np.ones(len(self.excitations))
        return np.round([line.omega / self.fundamental for line in self.lines])

    @property
    def bands(self) -> Bands:
        """Those of the noise or of the sweep, which the response is integrated over."""
        each = [noise.bands for noise in self.noises] + [sweep.bands for sweep in self.sweeps]
        return joined(each)

    def values(self) -> Array:
        """All its numbers, to tell it from another."""
        amplitudes = np.concatenate([part for excitation in self.excitations for part in excitation])
        sweeps = [[sweep.first, sweep.duration] for sweep in self.sweeps]
        return np.concatenate([self.omega * self.orders, *self.bands, *sweeps, amplitudes.view(float)])


def joined(bands: list[Bands]) -> Bands:
    return Bands(*np.hstack([np.empty((len(Bands._fields), 0)), *bands]))
