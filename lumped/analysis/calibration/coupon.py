"""The life of a load-controlled coupon under `PowerLaw`, and the initial damage behind a given life.

Everything is a logarithm: x = ln phi, and `load` = ln(amplitude / reference). The strain amplitude is
amplitude / (1 - phi), so the life is a single integral over x.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, roots_sh_legendre

from ...loads.distributions import SINUSOID
from ..trials import Array

MEDIAN = 1e-6
# Without a threshold, tests show only sigma (-q/p - 1). This -q/p, typical of real data, then splits it.
USUAL_BRITTLENESS = 3.0

_NODES, _WEIGHTS = (column[:, None] for column in roots_sh_legendre(22))
_LATE_NODES, _LATE_WEIGHTS = (column[:, None] for column in roots_sh_legendre(12))
_LATE = 0.4  # the share of the range of x, next to failure, in which softening tells
_KNOTS = np.polynomial.chebyshev.chebpts1(12)
_POWERS = np.vander(_KNOTS)
_REACH = 18.0  # of a position: to within 1e-8 of either end of the range of x


def widest_sigma(log_median: float) -> float:
    """The spread at which phi0 stays below 1 in every draw. None is over 8.21 deviations out."""
    return -log_median / 8.25


@lru_cache(maxsize=8)
def _onset_polynomial(power: float) -> list[float]:
    """The engine's cycle average as a polynomial, since an integral at every node would be too slow."""
    return np.linalg.solve(_POWERS, SINUSOID.log_onset(power, ((_KNOTS + 1) / 2) ** 4)).tolist()


class Coupon(NamedTuple):
    """The law and a lognormal phi0, in terms that have no units and stay of order 1."""

    power: float  # 1 / p
    brittleness: float  # -q / p
    log_rate: float  # ln of dx per cycle at the median phi0 and the reference, without threshold or softening
    threshold: float  # 2 alpha median^(-1/3) / reference^2
    sigma: float
    log_median: float

    def log_eta(self, log_strain: float, hz: float) -> float:
        """ln eta, given the reference as a strain."""
        energy = self.power * (2 * log_strain - math.log(2)) + SINUSOID.log_moment(self.power)
        return self.log_rate + math.log(hz) - energy - (self.brittleness - 1) * self.log_median

    def limit(self, x: float) -> float:
        """The amplitude, over the reference, below which a coupon with this damage rests."""
        return math.sqrt(self.threshold) * math.exp((self.log_median - x) / 6) * -math.expm1(x)

    def _share(self, x: Array, log_strain: Array) -> Array:
        """The threshold over the peak energy. Damage grows where it is below 1."""
        return np.exp(np.minimum(math.log(self.threshold) + (self.log_median - x) / 3 - 2 * log_strain, 0))

    def log_growth(self, x: Array, load: Array) -> Array:
        """ln of dx per cycle. At rest it is that of the least margin over the threshold, and not -inf."""
        log_strain = load - np.log(-np.expm1(x))
        result = self.log_rate + (self.brittleness - 1) * (x - self.log_median) + 2 * self.power * log_strain
        if self.threshold > 0:
            share = self._share(x, log_strain)
            where = 2 * np.sqrt(np.sqrt(share)) - 1
            onset = np.zeros_like(share)
            for coefficient in _onset_polynomial(self.power):
                onset *= where
                onset += coefficient
            result += onset + SINUSOID.onset_power(self.power) * np.log(np.maximum(1 - share, 1e-16))
        return result

    def log_life(self, x: Array, load: Array) -> Array:
        """ln of the cycles from x to failure, for coupons that don't rest."""
        steepness = np.full_like(x, 0.5 + self.brittleness)
        if self.threshold > 0:
            left = -np.expm1(x)
            share = self._share(x, load - np.log(left))
            steepness += (self.power + 0.5) * (2 / left - 5 / 3) * share / np.maximum(1 - share, 1e-16)
        # Most of a life may pass within 1 / steepness of its start, so the nodes spread out from there.
        span = np.log1p((_LATE - 1) * x * steepness)
        stretch = np.expm1(span * _NODES)
        nodes = np.concatenate([x + stretch / steepness, _LATE * x * _LATE_NODES])
        weights = np.concatenate([_WEIGHTS * (stretch + 1) * (span / steepness), -_LATE * x * _LATE_WEIGHTS])
        growth = self.log_growth(nodes, load)
        slowest = growth.min(axis=0)
        return np.log((weights * np.exp(slowest - growth)).sum(axis=0)) - slowest

    def log_quantile(self, load: Array, deviate: Array) -> Array:
        """ln of the life that starts `deviate` sigmas above the median phi0; inf if it never ends."""
        x = np.minimum(self.log_median + self.sigma * deviate, -1e-9)
        if self.threshold == 0:
            return self.log_life(x, load)
        return np.where(self._share(x, load - np.log(-np.expm1(x))) < 1, self.log_life(x, load), np.inf)

    def least_start(self, load: Array) -> Array:
        """The x below which a coupon rests, or one that no phi0 gets near, if that is higher."""
        floor = 2.5 * self.log_median
        if self.threshold == 0:
            return np.full_like(load, floor)
        # The sixth root of phi solves root = ratio (1 - root^6). Newton's method nears it from above.
        ratio = np.exp(np.minimum(math.log(self.threshold) / 2 + self.log_median / 6 - load, 12))
        root = np.minimum(ratio, 1)
        for _ in range(20):
            step = (root - ratio * (1 - root**6)) / (1 + 6 * ratio * root**5)
            root -= step
            if step.max() < 1e-10:
                break
        return np.maximum(6 * np.log(np.maximum(root, 1e-300)), floor)

    def start(
        self, load: Array, log_cycles: Array, guess: Array, tolerance: float
    ) -> tuple[Array, Array, Array]:
        """The x that gives each life, its position, and by how much ln(life) is missed where no x does.

        A position is the logit of x between `least_start` and 0. The life is nearly a power of the distance
        from either end, so Newton's method does well in it.
        """
        least = self.least_start(load)
        position = guess.copy()
        miss = np.zeros_like(guess)
        low = np.full_like(guess, -np.inf)
        high = np.full_like(guess, np.inf)
        live = np.arange(len(guess))
        for _ in range(60):
            here = position[live]
            x = least[live] * expit(-here)
            life = self.log_life(x, load[live])
            excess = life - log_cycles[live]
            step = excess * np.exp(np.minimum(life + self.log_growth(x, load[live]), 50)) / (-x * expit(here))
            low[live] = below = np.where(excess > 0, here, low[live])
            high[live] = above = np.where(excess > 0, high[live], here)
            new = np.clip(here + np.clip(step, -6, 6), -_REACH, _REACH)
            astray = (np.abs(new - here) > tolerance) & ((new <= below) | (new >= above))
            position[live] = new = np.where(astray, (below + above) / 2, new)
            miss[live] = np.where(np.abs(new) == _REACH, np.abs(excess), 0)
            live = live[np.abs(new - here) > tolerance]
            if not len(live):
                break
        return least * expit(-position), position, miss
