"""The time in doubt because averaging takes each block's response as steady from its first moment.

The error is worked out at a few reference states of damage, which many lives share. docs/averaging.md has
the method.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine import risk
from ..engine.growth import PRISTINE
from ..engine.problem import Problem
from ..errors import ModelError
from ..loads import Load, SineSweep
from . import usage
from .journey import Journey, advance
from .problems import Problems
from .ringing import Oscillators

Array = NDArray[Any]

# The most worn spring is looked at at the start of each of these ranges of damage, since it moves the modes.
_LEVELS = (0.0, 0.3, 0.6, 0.9, 1.0)
# The initial damage, which sets a threshold, is rounded up to steps of this in ln phi.
_INITIAL_STEP = 0.5
_ROUGH = 1e-2
_LEAST_WEIGHT = 1e-3  # of a range that a life starts beyond


class _Errors(NamedTuple):
    """In shares of a life, at one reference state."""

    rate: Array  # by block, per unit time
    extra: Array  # by block: the error of the switch into it


class Switches:
    def __init__(self, problems: Problems, blocks: tuple[tuple[Load, float], ...], repeats: bool) -> None:
        self.problems = problems
        self.blocks = blocks
        self.edges = np.cumsum([0.0, *(duration for _, duration in blocks)])
        self.period = float(self.edges[-1]) if repeats else math.inf
        # A sweep's mean rate needs a problem of its own. The other blocks have theirs already.
        sweeps = dict.fromkeys(load for load, _ in blocks if isinstance(load, SineSweep))
        self.averaged: dict[Load, Problem] = {sweep: problems.make([(sweep, 1.0)]) for sweep in sweeps}
        self._errors: dict[tuple[float, ...], _Errors] = {}
        self._oscillators: dict[tuple[int, float], Oscillators] = {}

    def doubt(self, journey: Journey, followed: list[Problem]) -> Array:
        """For each life, which has ended. `followed` has each block's problem. NaN where it is not known."""
        start = np.where(self.problems.grows, journey.start[:, :-2], PRISTINE)
        end = journey.state[:, :-2]
        worn = end.argmax(axis=1)
        lives = np.arange(len(start))
        initial = np.ceil(start.max(axis=1).clip(-300) / _INITIAL_STEP - 1e-9) * _INITIAL_STEP
        reached = np.where(self.problems.softens[worn] > 0, np.exp(end[lives, worn]), 0.0)
        failed = (journey.ending >= 0) & (journey.ending < journey.springs)
        total = np.zeros(len(start))
        weights = np.zeros(len(start))
        for level, next_level in pairwise(_LEVELS):
            passes = np.flatnonzero((reached >= level) & (start.max(axis=1) > PRISTINE))
            keys = np.c_[initial.clip(None, -0.01), worn * (level > 0), np.full(len(start), level)][passes]
            distinct, member = np.unique(keys, axis=0, return_inverse=True)
            for k, key in enumerate(map(tuple, distinct.tolist())):
                if journey.stop[0]:
                    return total
                if key not in self._errors:
                    self._errors[key] = self._at(followed, key[0], int(key[1]), key[2])
                group = passes[member.ravel() == k]
                errors = self._errors[key]
                # A range counts by the time that it takes.
                ends = np.array([max(key[0], math.log(level or 1e-300)), math.log(next_level)])
                used = usage.since(ends[0], ends.max(), followed[0].growth.phi_power[int(key[1])])
                weight = max(float(used), _LEAST_WEIGHT) / max(errors.rate.max(), 1e-200)
                total[group] += weight * self._share(errors, journey.time[group], failed[group])
                weights[group] += weight
        return journey.time * total / weights.clip(1e-300)

    def _share(self, errors: _Errors, time: Array, failed: Array) -> Array:
        """The error of the switches that each life has passed, as a share of that life."""
        durations = np.diff(self.edges)
        block = (np.searchsorted(self.edges, time, side="right") - 1).clip(0, len(durations) - 1)
        used_by = np.r_[0, np.cumsum(errors.rate[:-1] * durations[:-1])]
        extra = np.r_[0, np.cumsum(errors.extra[1:])][block]  # a life starts from the steady state
        used = used_by[block] + errors.rate[block] * (time - self.edges[block])
        # The block in which a life fails has to make up the error, however mild it is.
        used = np.where(failed & (errors.rate[block] > 0), errors.rate[block] * time, used)
        if self.period < math.inf:
            again = time >= self.period
            extra = np.where(again, errors.extra.sum(), extra)
            used = np.where(again, errors.rate @ durations, used)
        return extra / np.maximum(used, extra).clip(1e-300)

    def _at(self, followed: list[Problem], initial: float, worn: int, level: float) -> _Errors:
        """With every spring at ln phi = `initial`, but for the spring `worn` at phi = `level`."""
        x = np.where(self.problems.grows, initial, PRISTINE)
        if level:
            x[worn] = math.log(level)
        weight = usage.per_log_damage(x, followed[0].growth.phi_power)
        problems = {load: problem for (load, _), problem in zip(self.blocks, followed, strict=True)}
        rates = {}
        settling = {}
        for load, problem in (problems | self.averaged).items():
            batch = advance(problem, np.r_[x, 0, 0][None], 0.0, _ROUGH, np.zeros(1, np.int8), strains=True)
            rates[load] = np.nan_to_num(batch.rates[0]) * weight
            settling[load] = batch.report[0, risk.SETTLES]
        try:
            ringing = self._ringing(x, worn, level)
        except ModelError:  # such as a load exactly on an undamped resonance of the reference state
            ringing = [np.full(len(x), np.nan)] * len(self.blocks)
        # A variance that builds up reaches a steep law's rate later than its own steady value.
        delay = 1 + math.log1p(followed[0].growth.steepest)
        extra = []
        for k, (load, duration) in enumerate(self.blocks):
            before = self.blocks[k - 1][0]
            late = min(delay * max(settling[before], settling[load]), duration)
            extra.append(np.max(ringing[k] * weight + late * np.abs(rates[load] - rates[before])))
        return _Errors(np.array([rates[load].max() for load, _ in self.blocks]), np.array(extra))

    def _ringing(self, x: Array, worn: int, level: float) -> list[Array]:
        """By block: the error in each ln phi from the free vibration at its start."""
        problems = self.problems
        layout = problems.layout
        loads = list(dict.fromkeys(load for load, _ in self.blocks))
        highest = max(_highest_tone(load, problems) for load in loads)
        if not highest:
            return [np.zeros(len(x))] * len(self.blocks)
        if (worn, level) not in self._oscillators:
            left = np.ones(len(x))
            if level:
                law = problems.laws[problems.index[worn]]
                left[layout.order[worn]] = law.stiffness_left(np.array([level]))[0]
            self._oscillators[worn, level] = Oscillators(layout.system, left, highest)
        oscillators = self._oscillators[worn, level]
        if not oscillators.complete:
            return [np.full(len(x), np.nan)] * len(self.blocks)
        starts = {load: oscillators.tones(load, 0) for load in loads}
        ends = starts | {sweep: oscillators.tones(sweep, 1) for sweep in self.averaged}
        members = [layout.order[(problems.index == k) & problems.grows] for k in range(len(problems.laws))]
        laws = list(zip(problems.laws, members, strict=True))
        found: dict[tuple[Load, Load, float], Array] = {}
        result = []
        for k, (load, duration) in enumerate(self.blocks):
            key = (self.blocks[k - 1][0], load, duration)
            if key not in found:
                found[key] = oscillators.extra_damage(
                    ends[key[0]], starts[load], duration, self.period, laws, x[layout.inverse]
                )
            result.append(found[key][layout.order])
        return result


def _highest_tone(load: Load, problems: Problems) -> float:
    if isinstance(load, SineSweep):
        return max(load.omega)
    return max(omega or 0.0 for omega, _ in load.lines(problems.layout.system))
