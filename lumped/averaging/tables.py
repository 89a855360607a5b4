"""Tabulate the functions that users write, so that the engine needs neither Python nor a new compilation.

Tables hold logarithms, against logit phi and the logarithm of the strain's size or of its excess over the
threshold. Powers of phi, of 1 - phi, of strain and of the excess are then straight at the ends.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit

from ..engine.splines import RESOLUTION, pack
from ..errors import SolverWarning
from ..laws import Law
from ..loads.distributions import Instant

_LOGITS = (-40, 20)
_MOST_KNOTS = 320
_FLOOR, _CEILING = 1e-300, 1e300


class Surface(NamedTuple):
    values: NDArray[Any]  # packed
    onset: NDArray[Any] | None  # the packed curve of ln of the squared threshold
    phi_power: float  # of dphi/dt, at small phi
    strain_power: float  # against the squared strain, at the study's own strains
    leaves_zero: bool


def _refined(
    what: str, function: Callable[..., NDArray[Any]], spans: list[tuple[int, int]], tolerance: float
) -> tuple[list[NDArray[Any]], NDArray[Any]]:
    """Knots on each axis, halved wherever a spline through them misses `function`, and its values there."""
    from scipy.interpolate import CubicSpline  # slow to load

    knots = [np.linspace(low, high, 17) for low, high in spans]
    values = function(*knots)
    good = [set[float]() for _ in knots]  # middles that were checked and met
    worst = 0.0
    for _ in range(12):
        settled = True
        for axis, along in enumerate(knots):
            middles = np.round((along[:-1] + along[1:]) / 2 * RESOLUTION) / RESOLUTION
            middles = middles[~np.isin(middles, [*along, *good[axis]])]
            if not len(middles):
                continue
            exact = function(*knots[:axis], middles, *knots[axis + 1 :])
            miss = np.abs(CubicSpline(along, values, axis=axis)(middles) - exact) * (np.abs(exact) < 600)
            miss = np.moveaxis(miss, axis, 0).reshape(len(middles), -1).max(axis=1)
            bad = miss > tolerance
            good[axis] |= set(middles[miss < tolerance / 8])
            if len(along) + bad.sum() > _MOST_KNOTS * (3 - len(knots)) ** 4:
                bad &= miss > np.sort(miss)[-min(8, len(miss))] * 0.999  # room only for the very worst
            if bad.any():
                settled, order = False, np.argsort(np.r_[along, middles[bad]])
                knots[axis] = np.r_[along, middles[bad]][order]
                values = np.concatenate([values, exact.compress(bad, axis)], axis).take(order, axis)
            worst = max(worst * (axis > 0), float(miss.max()))
        if settled:
            break
    if not settled and worst > 1e-3:
        warnings.warn(
            f"{what} has a jump or a sharp bend, near which its table is off by up to {worst:.1g}. "
            "Lives that spend long there are less accurate than rtol.",
            SolverWarning,
            stacklevel=2,
        )
    return knots, values


def _curve(what: str, function: Callable[..., NDArray[Any]], tolerance: float) -> NDArray[Any]:
    return pack(*_refined(what, function, [_LOGITS], tolerance))


def softening(law: Law, rtol: float) -> NDArray[Any]:
    # Near a resonance the response is many times as sensitive as the stiffness.
    def logarithm(logit: NDArray[Any]) -> NDArray[Any]:
        return np.log(law.stiffness_left(expit(logit)).clip(1e-16, _CEILING))

    return pack(*_refined("The softening", logarithm, [(-40, 12)], max(1e-3 * rtol, 1e-10)))


class _Mean:
    """A law's mean over a distribution of strain. `signs` are those that the strain takes."""

    def __init__(self, law: Law, distribution: Instant, signs: tuple[int, ...], typical: float) -> None:
        self.law, self.distribution, self.signs, self.typical = law, distribution, signs, typical
        self.nodes = 24
        self._onsets: dict[float, Any] = {}
        self.has_onset = bool(self.onsets(np.linspace(*_LOGITS, 17)).min(axis=1).max() > 0)

    def onsets(self, logit: NDArray[Any]) -> NDArray[Any]:
        """By logit and sign, the strain at which the law wakes, found by bisection. 0 if it always acts."""
        new = np.array([value for value in logit if value not in self._onsets])
        if len(new):
            phi, signs = expit(new)[:, None], np.array(self.signs)
            lowest = self.typical / 2 - 20
            low, high = np.full((2, len(new), len(signs)), [[[lowest]], [[self.typical / 2 + 15]]])
            for _ in range(56):
                middle = (low + high) / 2
                acts = self.law.rate(phi, signs * np.exp(middle)) > 0
                low, high = np.where(acts, low, middle), np.where(acts, middle, high)
            rate = self.law.rate(phi, signs * np.exp(high + 0.5))
            always = (low == lowest) | ((rate > 0) & (rate < 1e-280))  # an underflow is no threshold
            self._onsets |= dict(zip(new, np.where(always, 0.0, np.exp(high)), strict=True))
        return np.array([self._onsets[value] for value in logit])

    def log_onset(self, logit: NDArray[Any]) -> NDArray[Any]:
        return 2 * np.log(self.onsets(logit).min(axis=1).clip(math.exp(self.typical / 2 - 20)))

    def __call__(self, logit: NDArray[Any], size: NDArray[Any]) -> NDArray[Any]:
        """ln of the mean of d(ln phi)/dt, on the grid of these two axes."""
        rows = max(1, 2_000_000 // (len(size) * self.nodes))
        if len(logit) > rows:
            return np.vstack([self(logit[i : i + rows], size) for i in range(0, len(logit), rows)])
        unit = (
            np.exp(self.log_onset(logit) / 2)[:, None, None]
            if self.has_onset
            else np.ones((len(logit), 1, 1))
        )
        scale = unit * np.sqrt(np.exp(size) + (self.has_onset and not self.distribution.gaussian))[:, None]
        total = np.zeros((len(logit), len(size)))
        for sign, onset in zip(self.signs, self.onsets(logit).T, strict=True):
            level = onset[:, None, None] / scale
            strain, weights = self.distribution.quadrature(self.nodes, level)
            if self.distribution.gaussian:
                weights = weights * np.exp(
                    ((self.has_onset * unit / scale) ** 2 - level**2).clip(None, 0) / 2
                )
            rates = self.law.rate(expit(logit)[:, None, None], sign * scale * strain)
            total += np.sum(weights * rates.clip(None, _CEILING), axis=2)
        return np.where(total > _FLOOR, np.log(total.clip(_FLOOR)) - log_expit(logit)[:, None], -750.0).clip(
            None, 690
        )

    def choose_nodes(self, logit: NDArray[Any], size: NDArray[Any], tolerance: float) -> float:
        """Take as many nodes as the quadrature needs. Returns the error that is left."""
        coarse = self(logit, size)
        while True:
            self.nodes *= 2
            fine = self(logit, size)
            error = float(np.abs(fine - coarse)[np.abs(fine) < 600].max(initial=0))
            if error < tolerance:
                self.nodes //= 2
            if error < tolerance or self.nodes > 300:
                return error
            coarse = fine


_MADE: dict[Any, Surface] = {}


def surface(law: Law, distribution: Instant, signs: tuple[int, ...], typical: float, rtol: float) -> Surface:
    """`typical` is ln of the squared strains that the study has, roughly."""
    typical = 4.0 * round(typical / 4)  # so that the points of a sweep share a table
    key = (id(getattr(law, "g", law)), str(law.table()), type(distribution), signs, typical, rtol)
    if key not in _MADE:
        if len(_MADE) > 30:
            _MADE.clear()
        _MADE[key] = _surface(_Mean(law, distribution, signs, typical), max(0.3 * rtol, 1e-8))
    return _MADE[key]


def _surface(mean: _Mean, tolerance: float) -> Surface:
    middle, logits = round(mean.typical), _LOGITS
    if mean.has_onset:
        onsets = mean.log_onset(np.linspace(*_LOGITS, 17))
        middle = 0
        sizes = (
            -7 if mean.distribution.gaussian else -14,
            max(math.ceil(mean.typical - onsets.min()), 0) + 18,
        )
    else:
        sizes = (middle - 30, middle + 22)
    # Stay inside the range of a double. Beyond the table its logarithm goes on straight.
    for _ in range(12):
        corners = mean(np.array([logits[0], 0.0]), np.array(sizes, float))
        if corners[0, 0] < -550:
            logits, sizes = (min(logits[0] + 3, -16), logits[1]), (min(sizes[0] + 3, middle - 6), sizes[1])
        if corners[1, 1] > 400:
            sizes = (sizes[0], max(sizes[1] - 2, middle + 2))
    noise = mean.choose_nodes(np.linspace(*logits, 5), np.linspace(*sizes, 9), tolerance / 2)
    knots, values = _refined("The law", mean, [logits, sizes], max(tolerance, 3 * noise))
    onset = (
        _curve("The law's threshold", mean.log_onset, max(tolerance / 100, 1e-9)) if mean.has_onset else None
    )

    low = np.array([logits[0], logits[0] + 1.0])
    near = mean(low, np.array([middle + 1.0, middle + 2.0]))
    rise = float(np.diff(mean.log_onset(low))[0]) if mean.has_onset else 0.0
    phi_power = 1 + near[1, 0] - near[0, 0]
    return Surface(
        pack(knots, values), onset, phi_power, near[0, 1] - near[0, 0], phi_power < 1 - 1e-6 and rise > -1e-6
    )
