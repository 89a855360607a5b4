"""Tabulate the functions that users write, so that the engine needs neither Python nor a new compilation.

Tables hold logarithms, against logit phi and the logarithm of the strain's size or of its excess over the
threshold. Powers of phi, of 1 - phi, of strain and of the excess are then straight at the ends.
"""

import math
import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit

from ..engine.simd.splines import RESOLUTION, pack
from ..errors import ModelError, SolverWarning
from ..laws import Law
from ..loads.distributions import Instant

LOWEST = -40  # below this ln phi, a law is taken to be a power of phi
_LOGITS = (LOWEST, 20)
_MOST_KNOTS = 320
_MOST_KINKS = 40
_FLOOR = 1e-300
_CEILING = 1e300
_NONE = -750.0  # stands for the logarithm of 0
# A mean's effect is tabulated this far in ln from the study's strains, for these ln |mean / amplitude|.
_MEAN_BELOW = 24
_MEAN_ABOVE = 4
_MEAN_OVER_AMPLITUDE = (-24, 12)
_MOST_MEAN_EFFECT = 60.0  # in ln: the damage is then as good as none, or instant
_NO_TABLE = "Its table can't hold that. Let the mean multiply the damage by a factor that is free of phi."


class Surface(NamedTuple):
    values: NDArray[Any]  # the power of phi that is left out of the table, and then the packed table
    onset: NDArray[Any] | None  # the packed curve of ln of the squared threshold
    phi_power: float  # of dphi/dt, at small phi
    strain_power: float  # against the squared strain, at the study's own strains
    leaves_zero: bool
    kinked: bool  # whether the law has a kink or a jump above its threshold
    sharp: bool  # whether its mean has one


def _refined(
    what: str, function: Callable[..., NDArray[Any]], spans: list[tuple[int, int]], tolerance: float
) -> tuple[list[NDArray[Any]], NDArray[Any]]:
    """Knots on each axis, halved wherever a spline through them misses `function`, and its values there."""
    from scipy.interpolate import CubicSpline  # slow to load

    knots = [np.linspace(low, high, 17) for low, high in spans]
    values = function(*knots)
    good = [set[float]() for _ in knots]  # middles that were checked and met
    known: dict[tuple[int, ...], dict[float, Any]] = {}  # their values, while the other axis stays as it is
    worst = jump = 0.0
    for _ in range(12):
        settled = True
        for axis, along in enumerate(knots):
            middles = np.round((along[:-1] + along[1:]) / 2 * RESOLUTION) / RESOLUTION
            middles = middles[~np.isin(middles, [*along, *good[axis]])]
            if not len(middles):
                continue
            others = [*knots[:axis], *knots[axis + 1 :]]
            seen = known.setdefault((axis, *map(len, others)), {})
            if fresh := [middle for middle in middles if middle not in seen]:
                found = function(*knots[:axis], np.array(fresh), *knots[axis + 1 :])
                seen |= dict(zip(fresh, np.moveaxis(found, axis, 0), strict=True))
            exact = np.stack([seen[middle] for middle in middles], axis)
            miss = np.abs(CubicSpline(along, values, axis=axis)(middles) - exact) * (np.abs(exact) < 600)
            miss = np.moveaxis(miss, axis, 0).reshape(len(middles), -1).max(axis=1)
            bad = miss > tolerance
            good[axis] |= set(middles[miss < tolerance / 8])
            if len(along) + bad.sum() > _MOST_KNOTS * (3 - len(knots)) ** 4:
                bad &= miss > np.sort(miss)[-min(8, len(miss))] * 0.999  # room only for the very worst
            finest = np.isin(middles - 1 / RESOLUTION, along) & np.isin(middles + 1 / RESOLUTION, along)
            jump = max(jump, miss[finest].max(initial=0))
            if bad.any():
                settled = False
                order = np.argsort(np.r_[along, middles[bad]])
                knots[axis] = np.r_[along, middles[bad]][order]
                values = np.concatenate([values, exact.compress(bad, axis)], axis).take(order, axis)
            worst = max(worst * (axis > 0), float(miss.max()))
        if settled:
            break
    if (not settled and worst > 1e-3) or jump > 0.1:
        warnings.warn(
            f"{what} has a jump or a sharp bend, or falls to zero, where its table can't follow it. "
            "Lives that spend long there are less accurate than rtol.",
            SolverWarning,
            stacklevel=2,
        )
    return knots, values


def _sharp(knots: list[NDArray[Any]]) -> bool:
    return any(np.diff(axis).min() <= 2 / RESOLUTION for axis in knots)


def softening(law: Law, rtol: float) -> tuple[NDArray[Any], bool]:
    """The packed curve, and whether it has a sharp bend."""

    # Near a resonance the response is many times as sensitive as the stiffness.
    def logarithm(logit: NDArray[Any]) -> NDArray[Any]:
        return np.log(law.stiffness_left(expit(logit)).clip(1e-16, _CEILING))

    knots, values = _refined("The softening", logarithm, [(LOWEST, 12)], max(1e-3 * rtol, 1e-10))
    return pack(knots, values), _sharp(knots)


def _kinks(function: Callable[..., NDArray[Any]], rows: int, low: float, high: float) -> list[list[float]]:
    """For each row, the x at which function(row, x) has a kink or a jump.

    There a sixth difference shrinks no faster than the step, so closing in on the largest finds them.
    """
    from scipy.ndimage import maximum_filter1d  # slow to load

    def roughness(row: NDArray[Any], x: NDArray[Any]) -> NDArray[Any]:
        return np.nan_to_num(np.abs(np.diff(function(row[:, None], x), 6)))

    step = 1 / 16
    grid = np.arange(low, high, step)
    rough = roughness(np.arange(rows), grid[None])
    row, at = np.nonzero((rough > 1e-2 * step) & (rough == maximum_filter1d(rough, 7)))
    middle = grid[at + 3]
    while step > 1e-9 and len(row):
        step /= 3
        rough = roughness(row, middle[:, None] + step * np.arange(-9, 10))
        kept = rough.max(axis=1) > 1e-2 * step
        row = row[kept]
        middle = (middle + step * (rough.argmax(axis=1) - 6))[kept]
    found = [np.sort(middle[row == i]) for i in range(rows)]
    return [x[np.diff(x, prepend=-np.inf) > 1e-6].tolist() for x in found]


class _Mean:
    """A law's mean over a distribution of strain. `signs` are those that the strain takes."""

    def __init__(self, law: Law, distribution: Instant, signs: tuple[int, ...], typical: float) -> None:
        self.law = law
        self.distribution = distribution
        self.signs = signs
        self.typical = typical
        self.nodes = 24
        self._onsets: dict[float, Any] = {}
        self._kinks: dict[tuple[float, int], NDArray[Any]] = {}
        logit = np.linspace(*_LOGITS, 17)
        self.has_onset = bool(self.onsets(logit).min(axis=1).max() > 0)
        self.kinked = any(self.kinks(logit, side).size for side in range(len(signs)))

    def kinks(self, logit: NDArray[Any], side: int) -> NDArray[Any]:
        """By logit, the strains above the onset at which the law isn't smooth, padded with a vast one."""
        new = np.array([value for value in logit if (value, side) not in self._kinks])
        if len(new):
            phi = expit(new)
            onset = self.onsets(new)[:, side]
            unit = np.maximum(onset, math.exp(self.typical / 2))

            def logarithm(row: NDArray[Any], x: NDArray[Any]) -> NDArray[Any]:
                rate = self.law.growth(phi[row], self.signs[side] * (onset[row] + unit[row] * np.exp(x)))
                return np.log(np.where((rate > 1e-250) & (rate < 1e250), rate, np.nan))

            for i, found in enumerate(_kinks(logarithm, len(new), -7, 9)):
                self._kinks[new[i], side] = onset[i] + unit[i] * np.exp(found[-_MOST_KINKS:])
        rows = [self._kinks[value, side] for value in logit]
        most = max(map(len, rows))
        vast = math.exp(self.typical / 2 + 60)
        return np.array([np.r_[row, [vast] * (most - len(row))] for row in rows])

    def onsets(self, logit: NDArray[Any]) -> NDArray[Any]:
        """By logit and sign, the strain at which the law starts to act, by bisection. 0 if it always does."""
        new = np.array([value for value in logit if value not in self._onsets])
        if len(new):
            phi = expit(new)[:, None]
            signs = np.array(self.signs)
            lowest = self.typical / 2 - 20
            low, high = np.full((2, len(new), len(signs)), [[[lowest]], [[self.typical / 2 + 15]]])
            for _ in range(56):
                middle = (low + high) / 2
                acts = self.law.growth(phi, signs * np.exp(middle)) > 0
                low = np.where(acts, low, middle)
                high = np.where(acts, middle, high)
            rate = self.law.growth(phi, signs * np.exp(high + 0.5))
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
        for side, sign in enumerate(self.signs):
            kinks = self.kinks(logit, side) if self.kinked else np.empty((len(logit), 0))
            edges = np.c_[self.onsets(logit)[:, side], kinks, np.full(len(logit), np.inf)].T
            for start, end in pairwise(edges[:, :, None, None] / scale):
                strain, weights = self.distribution.quadrature(self.nodes, start, end)
                if self.distribution.gaussian:
                    weights = weights * np.exp(
                        ((self.has_onset * unit / scale) ** 2 - start**2).clip(None, 0) / 2
                    )
                row, column = np.nonzero(weights.any(axis=2))
                if len(row):
                    rates = self.law.growth(expit(logit)[row, None], sign * (scale * strain)[row, column])
                    total[row, column] += np.sum(weights[row, column] * rates.clip(None, _CEILING), axis=1)
        return np.where(total > _FLOOR, np.log(total.clip(_FLOOR)) - log_expit(logit)[:, None], _NONE).clip(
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
            if error < tolerance or self.nodes > 90:
                return error
            coarse = fine


def mean_effect(law: Any, sign: int, typical: float, rtol: float) -> NDArray[Any] | None:
    """ln of the factor on a cycle's damage for a mean m of this sign, against ln |m| and ln |m / amplitude|.

    Goodman's and Gerber's corrections follow the first axis alone, and Walker's the second. None if the mean
    has no effect.
    """
    middle = round(typical / 2)
    spans = [(middle - _MEAN_BELOW, middle + _MEAN_ABOVE), _MEAN_OVER_AMPLITUDE]

    def logarithm(log_mean: NDArray[Any], log_ratio: NDArray[Any], phi: float = 0.5) -> NDArray[Any]:
        mean = np.exp(log_mean)[:, None]
        amplitude = mean * np.exp(-log_ratio)
        with_mean = law.growth(np.array(phi), amplitude, sign * mean).clip(None, _CEILING)
        without = law.growth(np.array(phi), amplitude).clip(None, _CEILING)
        if np.any((without == 0) & (with_mean > 1e-200)):
            raise ModelError(f"{type(law).__name__} has a threshold that moves with the mean. {_NO_TABLE}")
        factor = np.log(with_mean.clip(_FLOOR)) - np.log(without.clip(_FLOOR))
        return factor.clip(-_MOST_MEAN_EFFECT, _MOST_MEAN_EFFECT)

    grid = [np.linspace(*span, 41) for span in spans]
    early, midway, late = (logarithm(grid[0], grid[1], phi) for phi in (0.01, 0.5, 0.9))
    if np.ptp([early, midway, late], axis=0).max() > max(rtol, 1e-9):
        raise ModelError(f"{type(law).__name__} has a mean effect that changes with phi. {_NO_TABLE}")
    if not midway.any():
        return None
    return pack(*_refined("The law's mean effect", logarithm, spans, max(0.3 * rtol, 1e-8)))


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
    middle = round(mean.typical)
    logits = _LOGITS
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
    # A law that soars, as an exponential does, is left where it is so fast as to take no time.
    tops = np.arange(sizes[1] - 18, sizes[1] + 1.0)
    rates = mean(np.zeros(1), tops)[0]
    sizes = (sizes[0], int(tops[rates <= max(rates[0], -200) + 100].max()))
    for _ in range(12):
        corners = mean(np.array([logits[0], 0.0]), np.array(sizes, float))
        if corners[0, 0] < -550:
            logits = (min(logits[0] + 3, -16), logits[1])
            sizes = (min(sizes[0] + 3, middle - 6), sizes[1])
        if corners[1, 1] > 400:
            sizes = (sizes[0], max(sizes[1] - 2, middle + 2))
    noise = mean.choose_nodes(np.linspace(*logits, 5), np.linspace(*sizes, 9), tolerance / 2)
    if noise > 1e-4:
        warnings.warn(
            f"The law is so rough or steep that its mean over the load may be off by {noise:.1g}.",
            SolverWarning,
            stacklevel=2,
        )
    low = np.array([logits[0], logits[0] + 1.0])
    near = mean(low, np.array([middle + 1.0, middle + 2.0]))
    phi_power = float(near[1, 0] - near[0, 0]) / float(np.diff(log_expit(low))[0])

    def rest(logit: NDArray[Any], size: NDArray[Any]) -> NDArray[Any]:  # of a power of phi, nothing is left
        whole = mean(logit, size)
        return np.where(whole > _NONE, whole - phi_power * log_expit(logit)[:, None], _NONE)

    knots, values = _refined("The law", rest, [logits, sizes], max(tolerance, 3 * noise))
    onset = None
    if mean.has_onset:
        onset = pack(*_refined("The law's threshold", mean.log_onset, [_LOGITS], max(tolerance / 100, 1e-9)))
    rise = float(np.diff(mean.log_onset(low))[0]) if mean.has_onset else 0.0
    packed = np.r_[phi_power, pack(knots, values)]
    leaves_zero = phi_power < -1e-6 and rise > -1e-6
    return Surface(
        packed, onset, 1 + phi_power, near[0, 1] - near[0, 0], leaves_zero, mean.kinked, _sharp(knots)
    )
