"""Lives that switch between the averaged and the coupled equations, or never average at all."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..averaging import Arrays, Averaged, Watcher
from ..engine import lives, risk
from ..engine.lanes import WIDTH
from ..engine.transient import TIME
from ..errors import SolverWarning
from ..laws import PowerLaw
from ..loads import Harmonic
from ..network import System
from .cycles import Cycles

# A life with less than this share in doubt is left averaged.
_TRUSTED = 2e-4
# The coupled equations take over before the correction to the steady state passes this share of it,
_LAG_LIMIT = 0.004
# and hand back once the ringing is below this share. Its effect on damage goes as its square.
_RINGING_LIMIT = 0.004
# Below this many cycles, where in its cycle a life ends matters, so it is coupled throughout,
# as is the start of a life that is handed over as early.
_FEW_CYCLES = 1000
_LONG_RUN = 60.0  # seconds


class _Lives:
    """A batch in progress: where each life is, on the slow scale and, while it is coupled, on the fast."""

    def __init__(
        self, averaged: Averaged, cycles: Cycles, phi0: NDArray[Any], points: int, stop: Any
    ) -> None:
        self.averaged, self.cycles, self.phi0, self.points, self.stop = averaged, cycles, phi0, points, stop
        self.start = averaged.start(phi0)
        self.slow = self.start.copy()
        self.ending = np.full(len(phi0), lives.HANDED_OVER)
        self.doubt = np.zeros(len(phi0))
        self.fast, self.weights = (np.zeros((len(phi0), a.shape[1])) for a in cycles.enter(self.start[:0]))
        self.paths: list[list[NDArray[Any]]] = [[] for _ in phi0]

    def open(self) -> NDArray[Any]:
        return np.flatnonzero((self.ending == lives.HANDED_OVER) & ~self.stop.astype(bool))

    def average(self, which: NDArray[Any], lag_limit: float) -> None:
        batch = self.averaged.advance(self.slow[which], self.stop, self.points > 0, lag_limit)
        self.slow[which], self.ending[which] = batch.state, batch.ending
        self.doubt[which] += risk.doubt(batch.report, batch.state[:, -2])
        if self.points and len(which) and not self.stop[0]:
            for life, states, amplitude in zip(
                which, *self.averaged.resample(batch, self.points, self.stop), strict=True
            ):
                self._note(life, np.hstack([states, amplitude]))

    def restart(self, which: NDArray[Any]) -> None:
        self.slow[which], self.doubt[which] = self.start[which], 0.0
        for life in which:
            self.paths[life] = []

    def enter(self, which: NDArray[Any]) -> None:
        self.fast[which], self.weights[which] = self.cycles.enter(self.slow[which])
        self._note_cycles(which)

    def couple(self, which: NDArray[Any], until: NDArray[Any], stride: NDArray[Any]) -> None:
        """Follow the cycles to the first step past `until`. Pauses on the way change no step."""
        while len(which) and not self.stop[0]:
            time, damage = until, np.inf
            if self.points:
                time = np.minimum(until, self.fast[which, TIME] + stride)
                worst = np.where(self.weights[which] > 0, self.slow[which, :-2], -np.inf).max(axis=1)
                damage = np.log(np.minimum(np.exp(worst) + 0.01, 1.3 * np.exp(worst) + 1e-12))
            self.fast[which] = self.cycles.advance(
                self.fast[which], self.weights[which], time, damage, self.stop
            )
            self.ending[which] = self.cycles.endings(self.fast[which])
            self._note_cycles(which)
            going = (self.ending[which] == lives.HANDED_OVER) & (self.fast[which, TIME] < until)
            which, until, stride = which[going], until[going], stride[going]

    def _note_cycles(self, which: NDArray[Any]) -> None:
        self.slow[which] = self.cycles.leave(self.fast[which], self.slow[which], self.weights[which])
        if self.points:
            amplitude = np.abs(self.cycles.envelope(self.fast[which]))[:, self.averaged.inverse]
            for life, row in zip(which, np.hstack([self.slow[which], amplitude]), strict=True):
                self._note(life, row[None])

    def _note(self, life: int, rows: NDArray[Any]) -> None:
        self.paths[life].append(rows)
        if len(self.paths[life]) > 4 * self.points:  # so that memory doesn't grow with the cycles
            self.paths[life] = [self._thinned(life, 2 * self.points)]

    def _thinned(self, life: int, count: int) -> NDArray[Any]:
        """Rows spread evenly over time, damage and the logarithm of damage together."""
        rows, springs = np.vstack(self.paths[life]), self.cycles.springs
        x = rows[:, :springs].clip(-100)
        measures = np.c_[rows[:, springs], np.exp(x).sum(axis=1), x.sum(axis=1)]
        measures = np.maximum.accumulate(measures - measures[0])
        progress = (measures / measures[-1].clip(1e-300)).sum(axis=1)
        picked = np.searchsorted(progress, np.linspace(0, progress[-1], count)).clip(None, len(rows) - 1)
        return rows[np.r_[picked[:-1], len(rows) - 1]]

    def result(self, damage: bool) -> Arrays:
        averaged, springs, end = self.averaged, self.cycles.springs, self.slow[:, -2]
        result = averaged.outcome(self.ending, end)
        share = (self.doubt / end.clip(1e-300)).clip(0, 1)
        result["averaging_risk"] = np.choose(result["status"], [share, 0.0, 0.0, np.nan])
        if damage:
            result |= {
                "phi_initial": self.phi0,
                "phi_final": averaged.damage(self.slow, self.start, self.phi0),
            }
        if self.points and not self.stop[0]:
            rows = np.array([self._thinned(life, self.points) for life in range(len(end))])
            result["time"] = rows[..., springs]
            result["phi"] = np.maximum.accumulate(
                averaged.damage(rows, self.start[:, None], self.phi0[:, None]), 1
            )
            result["strain_amplitude"] = rows[..., springs + 2 :]
        return result


class Hybrid:
    """Averaged while that is valid, coupled through a fast passage, and averaged once the ringing dies."""

    name = "hybrid"

    def __init__(self, system: System, load: Harmonic, law: PowerLaw, horizon: float, rtol: float) -> None:
        self.averaged = Averaged(system, load, law, horizon, rtol)
        self.cycles = Cycles(self.averaged, self.name)
        self.period = 1 / load.hz
        self.chunk, self.seconds_per_life = 4 * WIDTH, math.inf
        self.bytes_per_thread = 4 * self.averaged.bytes_per_thread

    def prepare(self, first: Callable[[], NDArray[Any]], count: int) -> None:
        """Compile, and warn if `count` lives like those whose phi0 `first` draws will take very long."""
        stop = np.zeros(1, np.int8)
        start = self.averaged.start(first())
        followed = self._time_to_follow(self.averaged.advance(start, stop))
        seconds = self.cycles.seconds_per_time * max(followed.max(), followed.mean() * count / WIDTH)
        if seconds > _LONG_RUN:
            unit, name = next(
                p
                for p in ((3.2e7, "years"), (86400, "days"), (3600, "hours"), (60, "minutes"))
                if seconds > p[0]
            )
            remedy = (
                "method='hybrid' is much faster"
                if self.name == "coupled"
                else "More damping would shorten it"
            )
            warnings.warn(
                f"method={self.name!r} follows about {followed.mean() / self.period:.2g} cycles in each "
                f"life, which will take roughly {seconds / unit:,.1f} {name} of one core. {remedy}.",
                SolverWarning,
                stacklevel=6,
            )
        self.cycles.advance(*self.cycles.enter(start[:0]), 0, 0, stop)

    def _time_to_follow(self, plain: lives.Batch) -> NDArray[Any]:
        """Ringing lasts some ten decay times, which the springs' mean ratio of damping to stiffness gives."""
        motion, rest = self.cycles.motion, risk.doubt(plain.report, plain.state[:, -2])
        stiff = motion.structure.stiffness > 0
        decay = (
            0.5 * motion.omega**2 * float(np.mean(motion.damping[stiff] / motion.structure.stiffness[stiff]))
        )
        return np.minimum(rest, 10 / max(decay, 1e-300))

    def run(self, phi0: NDArray[Any], watcher: Watcher, damage: bool, points: int) -> Arrays:
        batch = _Lives(self.averaged, self.cycles, phi0, points, watcher.stop)
        self._switch(batch, self.averaged.advance(batch.start, watcher.stop), batch.open(), watcher)
        return batch.result(damage)

    def _switch(self, batch: _Lives, plain: lives.Batch, which: NDArray[Any], watcher: Watcher) -> None:
        """Finish the lives `which`. `plain` is the whole batch, averaged throughout."""
        end, fails = (
            plain.state[:, -2],
            self.averaged.outcome(plain.ending, plain.state[:, -2])["status"] == 0,
        )
        calm = fails | (plain.report[:, risk.PEAK] < _LAG_LIMIT)
        trusted = (calm & (self.averaged.doubt(plain) < _TRUSTED * end)) | (end == 0)
        brief = fails & (end < _FEW_CYCLES * self.period)
        batch.average(which[trusted[which]], np.inf)
        batch.average(which[~trusted[which] & ~brief[which]], _LAG_LIMIT)
        members = which
        early = np.intersect1d(batch.open(), members)
        batch.restart(early[batch.slow[early, -2] < _FEW_CYCLES * self.period])
        batch.enter(np.intersect1d(batch.open(), members))
        since = batch.slow[:, -2].copy()
        while len(which := np.intersect1d(batch.open(), members)):
            # Looking at ever longer intervals keeps the cost of looking small.
            now = batch.slow[which, -2]
            span = np.maximum(32 * self.period, 0.25 * (now - since[which]))
            batch.couple(which, now + span, span / 16)
            which = which[(batch.ending[which] == lives.HANDED_OVER) & ~brief[which]]
            if len(which):
                which = which[self.cycles.ringing(batch.fast[which], batch.slow[which]) < _RINGING_LIMIT]
                # One that would be handed straight back stays coupled, rather than lose its ringing.
                which = which[
                    self.averaged.advance(batch.slow[which], watcher.stop, False, _LAG_LIMIT).steps > 1
                ]
                batch.average(which, _LAG_LIMIT)
                batch.enter(which[batch.ending[which] == lives.HANDED_OVER])
                since[which] = batch.slow[which, -2]
            watcher.done = len(end) - len(batch.open())


class Coupled(Hybrid):
    """Every cycle, from the steady state at phi0."""

    name = "coupled"

    def _time_to_follow(self, plain: lives.Batch) -> NDArray[Any]:
        return np.where(plain.ending == lives.ARRESTED, 0.0, plain.state[:, -2])

    def run(self, phi0: NDArray[Any], watcher: Watcher, damage: bool, points: int) -> Arrays:
        batch = _Lives(self.averaged, self.cycles, phi0, points, watcher.stop)
        plain = self.averaged.advance(batch.start, watcher.stop)
        # No number of cycles can show that damage never ends, so the hybrid method judges arrests.
        self._switch(batch, plain, np.flatnonzero(plain.ending == lives.ARRESTED), watcher)
        batch.enter(batch.open())
        expected = plain.state[:, -2].clip(self.period)
        span = np.minimum(expected / 50, 0.2 / self.cycles.seconds_per_time)
        while len(which := batch.open()):
            batch.couple(which, batch.slow[which, -2] + span[which], expected[which] / 200)
            watcher.done = float(
                np.where(batch.ending == lives.HANDED_OVER, batch.slow[:, -2] / expected, 1).clip(0, 1).sum()
            )
            late = which[
                (batch.ending[which] == lives.HANDED_OVER) & (batch.slow[which, -2] > 10 * expected[which])
            ]
            if len(late):
                arrests = self.averaged.advance(batch.slow[late], watcher.stop).ending == lives.ARRESTED
                batch.average(late[arrests], np.inf)
                expected[late] *= 10
        return batch.result(damage)
