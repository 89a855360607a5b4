"""Competing risks: springs at constant strain fail independently, and the first failure ends the life.

With m = -q/p - 1, a spring follows dphi/dt = rate x phi^(m + 1). Its dose is rate x time, and it fails
when the dose reaches (phi0^-m - 1) / m. Doses and times span hundreds of decades, so they go as logarithms.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import exprel

from .marginals import Marginals
from .trials import Array

# ln(time) beyond any float, by enough to take every critical damage to its limit.
FOREVER = 1e5
_LOG_RANGE = 700.0  # exp overflows just beyond it
# Hazards below and above which the rest of the distribution is not resolved.
_LEAST_HAZARD = 1e-9
_MOST_HAZARD = 28.0
_VALUES_AT_ONCE = 500_000  # keeps each temporary array to 4 MB


def fatal_dose(phi: Array, m: float) -> Array:
    """The dose that takes damage from `phi` to 1."""
    depth = -np.log(np.maximum(phi, 1e-300))
    with np.errstate(over="ignore"):
        return depth * exprel(m * depth)


def critical_depth(log_dose: Array, m: float) -> Array:
    """-ln of the least phi0 that fails under a dose."""
    with np.errstate(over="ignore", divide="ignore"):
        if m > 0:
            return np.logaddexp(0, log_dose + np.log(m)) / m
        return np.log1p(np.maximum(m * np.exp(log_dose), -1)) / m if m else np.exp(log_dose)


class CompetingRisks:
    """A hazard is -ln(the probability of surviving). The structure's is the sum of its springs'."""

    def __init__(self, log_rate: Array, m: float, marginals: Marginals) -> None:
        self.log_rate = log_rate
        self.m = m
        self.marginals = marginals

    def hazards(self, log_dose: Array) -> Array:
        depth = critical_depth(log_dose, self.m)
        survival = self.marginals.cdf(np.exp(-depth))
        if self.m < 0:  # even a flawless spring fails
            survival[np.isinf(depth)] = 0
        # A finite ceiling lets differences of hazards share out a certain failure.
        return np.where(np.isneginf(log_dose), 0.0, -np.log(survival.clip(1e-300, 1)))

    def _blocks(self, log_time: Array) -> Iterator[Array]:
        size = max(1, _VALUES_AT_ONCE // len(self.log_rate))
        for i in range(0, len(log_time), size):
            yield self.hazards(log_time[i : i + size, None] + self.log_rate)

    def total(self, log_time: Array) -> Array:
        return np.concatenate([block.sum(axis=1) for block in self._blocks(log_time)])

    def log_time_at(self, hazard: Array) -> Array:
        """ln of the first time at which the structure has each hazard; inf if it never does."""
        high = np.full(len(hazard), _LOG_RANGE)
        step = _LOG_RANGE
        while step > 1e-13:
            high -= step * (self.total(high - step) >= hazard)
            step /= 2
        return np.where(high < _LOG_RANGE, high, np.inf)

    def grid(self, log_horizon: float) -> tuple[Array, Array]:
        """Values of ln(time) that resolve the distribution, its tails and its steps, and their hazards."""
        start, end = self.total(np.array([-FOREVER, FOREVER]))
        if end <= start + 2 * _LEAST_HAZARD:
            return np.empty(0), np.empty(0)
        first, last = self.log_time_at(
            np.array([start + _LEAST_HAZARD, min(_MOST_HAZARD, end - _LEAST_HAZARD)])
        )
        last = min(last + 1e-12, log_horizon, _LOG_RANGE)
        log_time = np.unique(np.linspace(min(first - 1e-12, last), last, 65))
        hazard = self.total(log_time)
        while True:
            # One unit of this is a small step both in probability and on Weibull paper.
            progress = 10 * np.log(hazard.clip(1e-6, _MOST_HAZARD)) - 1000 * np.exp(-hazard / 8)
            coarse = (np.diff(progress) > 2) & (np.diff(log_time) > 1e-11)
            if not coarse.any():
                return log_time, hazard
            new = (log_time[:-1] + log_time[1:])[coarse] / 2
            where = np.flatnonzero(coarse) + 1
            log_time = np.insert(log_time, where, new)
            hazard = np.insert(hazard, where, self.total(new))

    def failure_probability(self, log_time: Array) -> Array:
        """Each spring's probability of failing first. A step's failures go by the hazards gained in it."""
        result = np.zeros(len(self.log_rate))
        previous = np.zeros((1, len(result)))
        for block in self._blocks(log_time):
            hazards = np.r_[previous, block]
            previous = block[-1:]
            gained = np.diff(hazards, axis=0).clip(0)
            result += (np.exp(-hazards[:-1].sum(axis=1)) * exprel(-gained.sum(axis=1))) @ gained
        return result
