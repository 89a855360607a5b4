"""The damage from the free vibration that starts when one block of a load gives way to the next."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..laws import Law
from ..loads import Load, SineSweep
from ..network import System
from ..response import modes, steady

Array = NDArray[Any]
Laws = list[tuple[Law, Array]]  # each with its springs

_FEWEST_MODES = 50
_MOST_MODES = 400
# The free vibration is sampled at this many times, evenly in ln t, and for this many decay times.
_SAMPLES = 256
_DECAY_TIMES = 8
# Where in its cycle a block ends is not known, so the worst of these counts.
_SWITCH_PHASES = np.arange(4) * math.pi / 4
# Of each law's springs, this many of the most strained are looked at.
_MOST_SPRINGS = 8
# The trapezoidal rule over half a cycle, which has nodes on the peaks and so misses no threshold.
_CYCLE = np.cos(np.arange(9) * math.pi / 8)
_CYCLE_WEIGHTS = np.r_[0.5, np.ones(7), 0.5] / 8


class Tones(NamedTuple):
    """A steady response, by line."""

    omega: Array
    order: Array  # the multiple of the block's lowest frequency
    modal: Array  # complex modal coordinates, by line and mode
    strain: Array  # by line and spring


class Oscillators:
    """The modes of a structure at fixed damage, each with the decay rate that its own shape gives."""

    def __init__(self, system: System, left: Array, highest_omega: float) -> None:
        """`left` is each spring's share of its stiffness."""
        self.system = system
        self.left = left
        count = _FEWEST_MODES
        while True:
            omega, shapes = modes(system, (1 - left).clip(0, 0.999), count)
            self.complete = len(omega) < count or omega[-1] > 2 * highest_omega
            if self.complete or count >= _MOST_MODES:
                break
            count *= 2
        self.omega = omega[omega > 0]
        self.shapes = shapes[:, omega > 0]
        stretch = system.elongation @ self.shapes
        self.strain = stretch / system.length[:, None]
        viscous = np.sum(self.shapes * (system.C @ self.shapes), axis=0)
        hysteretic = (system.loss_factor * system.stiffness) @ stretch**2 / self.omega
        self.decay = np.maximum((viscous + hysteretic) / 2, 1e-12 * self.omega)

    def tones(self, load: Load, end: int) -> Tones:
        """At the start of a block (`end` is 0) or at its end (1). Noise has none."""
        lines = [(omega, force) for omega, force in load.lines(self.system) if omega is not None]
        if isinstance(load, SineSweep):
            lines = [(load.omega[end], load.lines(self.system)[0][1])]
        omega = np.array([omega for omega, _ in lines])
        modal = np.zeros((len(lines), len(self.omega)), complex)
        strain = np.zeros((len(lines), len(self.left)), complex)
        for k, (frequency, force) in enumerate(lines):
            motion, strain[k] = steady(self.system, self.left, frequency, force)
            modal[k] = (self.system.mass @ motion) @ self.shapes
        return Tones(omega, omega / omega[omega > 0].min(initial=math.inf), modal, strain)

    def free_vibration(self, before: Tones, after: Tones, phase: float, period: float) -> Array:
        """Complex modal amplitudes that carry one steady response into the other without a jump."""
        amplitude = np.zeros(len(self.omega), complex)
        for sign, tones in ((1, before), (-1, after)):
            turned = tones.modal * np.exp(1j * phase * tones.order)[:, None]
            velocity = -tones.omega @ turned.imag
            amplitude += sign * (turned.real.sum(axis=0) - 1j * velocity / self.omega)
        # What is left from earlier rounds may add to it in step.
        return amplitude / -np.expm1(-self.decay * period)

    def extra_damage(
        self, before: Tones, after: Tones, duration: float, period: float, laws: Laws, x: Array
    ) -> Array:
        """How much more or less each ln phi gains, at x = ln phi, than if the response were steady at once.

        `duration` is that of the second block.
        """
        extra = np.zeros(len(x))
        if not len(self.omega):
            return extra
        longest = min(duration, _DECAY_TIMES / self.decay.min())
        edges = np.r_[0, np.geomspace(0.02 * min(1 / self.decay.max(), longest), longest, _SAMPLES)]
        time = (edges[1:] + edges[:-1]) / 2
        fading = np.exp(np.outer(1j * self.omega - self.decay, time))
        moving = after.omega > 0
        for phase in _SWITCH_PHASES:
            free = self.strain * self.free_vibration(before, after, phase, period)
            forced = after.strain[moving].T * np.exp(1j * phase * after.order[moving])
            size = np.abs(free).sum(axis=1) + np.abs(forced).sum(axis=1)
            turning = np.exp(1j * np.outer(after.omega[moving], time))
            for law, members in laws:
                springs = members[np.argsort(-size[members], kind="stable")[:_MOST_SPRINGS]]
                settled = _Signal.of(forced[springs], after.omega[moving], turning)
                ringing = _Signal.of(free[springs], self.omega, fading)
                at = x[springs, None]
                change = _rate(law, at, settled.plus(ringing)) - _rate(law, at, settled)
                extra[springs] = np.maximum(extra[springs], np.abs(change @ np.diff(edges)))
        return extra


class _Signal(NamedTuple):
    """A sum of sinusoids, by spring and time."""

    analytic: Array  # whose modulus is the envelope
    variance: Array
    second_moment: Array  # in omega

    @staticmethod
    def of(amplitudes: Array, omega: Array, history: Array) -> "_Signal":
        power = np.abs(amplitudes) ** 2
        level = np.abs(history) ** 2
        return _Signal(amplitudes @ history, power @ level, (power * omega**2) @ level)

    def plus(self, other: "_Signal") -> "_Signal":
        return _Signal(*(own + added for own, added in zip(self, other, strict=True)))


def _rate(law: Law, x: Array, signal: _Signal) -> Array:
    """d(ln phi)/dt under a sinusoid with the signal's envelope and mean frequency."""
    envelope = np.abs(signal.analytic)
    terms = law.terms()
    if terms is None:
        phi = np.exp(x)
        return law.rate(phi[..., None], envelope[..., None] * _CYCLE) @ _CYCLE_WEIGHTS / phi
    peaks = np.ones(1) if terms.per_cycle else _CYCLE
    excess = (envelope[..., None] * peaks) ** 2 - (terms.threshold * np.exp(-x / 3))[..., None]
    logarithm = terms.strain_power * np.log(excess.clip(1e-300))
    logarithm += (terms.log_coefficient + (terms.phi_power - 1) * x)[..., None]
    rate = np.where(excess > 0, np.exp(logarithm.clip(-600, 600)), 0.0)
    if terms.per_cycle:
        return rate[..., 0] * np.sqrt(signal.second_moment / signal.variance.clip(1e-300)) / math.tau
    return rate @ _CYCLE_WEIGHTS
