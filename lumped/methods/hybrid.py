"""Lives that switch between the averaged and the coupled equations, or never average at all."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.integrate import step_control
from ..engine.integrate.coupled_equations import TIME
from ..engine.simd.lanes import WIDTH
from ..errors import SolverWarning
from ..loads import Load
from ..network import System
from ..reprs import TIME_UNITS
from .averaged import Arrays, Averaged, JobControl
from .batch_state import GOING, BatchState, advance
from .coupled_system import CoupledSystem

# A life with less than this share in doubt is left averaged.
_TRUSTED = 2e-4
# The coupled equations take over before the correction to the steady state passes this share of it,
_LAG_LIMIT = 0.004
# and hand back once the ringing is below this share. Its effect on damage goes as its square.
_RINGING_LIMIT = 0.004
# Below this many cycles, where in its cycle a life ends matters, so it is coupled throughout. Ringing may
# make any life that short, so one that is handed over as early is coupled from its start to this age.
_FEW_CYCLES = 1000
# The radians of the load over which the response's drift is measured at a hand-over.
_MOMENT = 0.5


class _Lives(BatchState):
    """A journey whose lives may also be on the fast scale."""

    def __init__(
        self, averaged: Averaged, cycles: CoupledSystem, phi0: NDArray[Any], points: int, stop: Any
    ) -> None:
        super().__init__(averaged.start(phi0), averaged.rtol, points, stop)
        self.cycles = cycles
        self.problem = averaged.problem
        self.fast, self.weights = (np.zeros((len(phi0), a.shape[1])) for a in cycles.enter(self.start[:0]))

    def restart(self, which: NDArray[Any]) -> None:
        self.state[which] = self.start[which]
        self.time_error[which] = 0.0
        for life in which:
            if self.trajectories is not None:
                self.trajectories.stretches[life] = []

    def enter(self, which: NDArray[Any]) -> None:
        now = self.state[which]
        later = self.state[which].copy()
        if (under_way := now[:, -2] > 0).any():
            soon = now[under_way, -2] + _MOMENT / self.problem.omega
            later[under_way] = advance(self.problem, now[under_way], soon, self.rtol, self.stop).state
        self.fast[which], self.weights[which] = self.cycles.enter(now, later)
        self._note(which)

    def couple(self, which: NDArray[Any], until: NDArray[Any], stride: NDArray[Any]) -> None:
        """Follow the cycles to the first step past `until`. Pauses on the way change no step."""
        while len(which) and not self.stop[0]:
            time = until
            damage = np.inf
            if self.trajectories is not None:
                time = np.minimum(until, self.fast[which, TIME] + stride)
                worst = np.where(self.weights[which] > 0, self.state[which, :-2], -np.inf).max(axis=1)
                damage = np.log(np.minimum(np.exp(worst) + 0.01, 1.3 * np.exp(worst) + 1e-12))
            self.fast[which] = self.cycles.advance(
                self.fast[which], self.weights[which], time, damage, self.stop
            )
            self.ending[which] = self.cycles.endings(self.fast[which])
            self._note(which)
            going = (self.ending[which] == GOING) & (self.fast[which, TIME] < until)
            which = which[going]
            until = until[going]
            stride = stride[going]

    def _note(self, which: NDArray[Any]) -> None:
        self.state[which] = self.cycles.leave(self.fast[which], self.state[which], self.weights[which])
        if self.trajectories is not None:
            rows = np.hstack([self.state[which], np.abs(self.cycles.envelope(self.fast[which]))])
            for life, row in zip(which, rows, strict=True):
                self.trajectories.add(life, row[None])


class Hybrid:
    """Averaged while that is valid, coupled through a fast passage, and averaged once the ringing dies."""

    name = "hybrid"

    def __init__(self, system: System, load: Load, law: Any, until: str, horizon: float, rtol: float) -> None:
        self.averaged = Averaged(system, load, law, until, horizon, rtol)
        self.averaged.rank = 0  # a hand-over needs the full solve
        self.softens = self.averaged.softens
        self.cycles = CoupledSystem(self.averaged, self.name)
        sweep = self.cycles.motion.sweep
        self.period = 2 * math.pi / ((sweep.first + sweep.last) / 2)
        self.chunk = 4 * WIDTH
        self.seconds_per_life = math.inf
        self.bytes_per_thread = 4 * self.averaged.bytes_per_thread

    def _plain(self, start: NDArray[Any], stop: NDArray[Any]) -> BatchState:
        """What averaging alone makes of these lives."""
        batch_state = BatchState(start, self.averaged.rtol, 0, stop)
        self.averaged.go(batch_state, batch_state.going())
        return batch_state

    def unsoftened_times(self, phi0: NDArray[Any], job_control: JobControl) -> NDArray[Any]:
        return self.averaged.unsoftened_times(phi0, job_control)

    def compile(self) -> None:
        self.averaged.compile()
        nothing = np.empty((0, len(self.averaged.ordering.order) + 2))
        self.cycles.advance(*self.cycles.enter(nothing), 0, 0, np.zeros(1, np.int8))

    def forewarn(self, first: Callable[[], NDArray[Any]], count: int) -> None:
        """Warn if `count` lives like those whose phi0 `first` draws will take very long."""
        self.averaged.forewarn(first, count)
        stop = np.zeros(1, np.int8)
        start = self.averaged.start(first())
        followed = self._time_to_follow(self._plain(start, stop))
        seconds = self.cycles.seconds_per_time * max(followed.max(), followed.mean() * count / WIDTH)
        if seconds > TIME_UNITS["minutes"]:
            unit = next(name for name, length in TIME_UNITS.items() if seconds > length)
            remedy = (
                "method='hybrid' is much faster" if self.name == "coupled" else "Damping would shorten it"
            )
            warnings.warn(
                f"method={self.name!r} follows about {followed.mean() / self.period:.2g} cycles a life, "
                f"which will take roughly {seconds / TIME_UNITS[unit]:,.1f} {unit} of one core. {remedy}.",
                SolverWarning,
                stacklevel=6,
            )

    def _time_to_follow(self, plain: BatchState) -> NDArray[Any]:
        """Ringing lasts some ten decay times, which the springs' ratio of damping to stiffness gives."""
        motion = self.cycles.motion
        stiff = motion.structure.stiffness > 0
        decay = (
            0.5 * motion.omega**2 * float(np.mean(motion.damping[stiff] / motion.structure.stiffness[stiff]))
        )
        return np.minimum(plain.time_error, 10 / max(decay, 1e-300))

    def run(self, phi0: NDArray[Any], job_control: JobControl, damage: bool, points: int) -> Arrays:
        batch = _Lives(self.averaged, self.cycles, phi0, points, job_control.stop)
        self._finish(batch, self._plain(batch.start, job_control.stop), job_control)
        result = self.averaged.variables(batch, phi0, damage)
        share = (batch.time_error / batch.time.clip(1e-300)).clip(0, 1)
        return result | {"averaging_risk": np.choose(result["status"], [share, 0.0, 0.0, np.nan])}

    def _finish(self, batch: _Lives, plain: BatchState, job_control: JobControl) -> None:
        self._switch(batch, plain, batch.going(), job_control)

    def _switch(
        self, batch: _Lives, plain: BatchState, members: NDArray[Any], job_control: JobControl
    ) -> None:
        """Finish the lives `members`. `plain` is the whole batch, averaged throughout."""
        problem = self.averaged.problem
        horizon = self.averaged.horizon
        early = _FEW_CYCLES * self.period
        fails = plain.failed
        calm = fails | (plain.peak < _LAG_LIMIT)
        trusted = (calm & (plain.time_error + self.averaged.ripple < _TRUSTED * plain.time)) | (
            plain.time == 0
        )
        brief = fails & (plain.time < early)
        batch.run(problem, members[trusted[members]], horizon)
        batch.run(problem, members[~trusted[members] & ~brief[members]], horizon, lag_limit=_LAG_LIMIT)
        which = batch.going(members)
        batch.restart(which[batch.time[which] < early])
        batch.enter(which)
        since = batch.time.copy()
        while len(which := batch.going(members)):
            # Looking at ever longer intervals keeps the cost of looking small.
            span = np.maximum(32 * self.period, 0.25 * (batch.time[which] - since[which]))
            batch.couple(which, batch.time[which] + span, span / 16)
            if len(which := batch.going(which[batch.time[which] >= early])):
                which = which[self.cycles.ringing(batch.fast[which], batch.state[which]) < _RINGING_LIMIT]
                # One that would be handed straight back stays coupled, rather than lose its ringing.
                trial = advance(
                    problem, batch.state[which], horizon, batch.rtol, batch.stop, False, _LAG_LIMIT
                )
                which = which[trial.steps > 1]
                batch.run(problem, which, horizon, lag_limit=_LAG_LIMIT)
                batch.enter(batch.going(which))
                since[which] = batch.time[which]
            job_control.done = len(since) - len(batch.going())


class Coupled(Hybrid):
    """Every cycle, from the steady state at phi0."""

    name = "coupled"

    def _time_to_follow(self, plain: BatchState) -> NDArray[Any]:
        return np.where(plain.ending == step_control.ARRESTED, 0.0, plain.time)

    def _finish(self, batch: _Lives, plain: BatchState, job_control: JobControl) -> None:
        # No number of cycles can show that damage never ends, so averaging judges arrests.
        arrested = np.flatnonzero(plain.ending == step_control.ARRESTED)
        if self.averaged.scheduler is None and self.averaged.problem.omega:
            self._switch(batch, plain, arrested, job_control)
        else:
            self.averaged.go(batch, arrested)
        batch.enter(batch.going())
        expected = plain.time.clip(self.period)
        span = np.minimum(expected / 50, 0.2 / self.cycles.seconds_per_time)
        while len(which := batch.going()):
            batch.couple(which, batch.time[which] + span[which], expected[which] / 200)
            job_control.done = float(
                np.where(batch.ending == GOING, batch.time / expected, 1).clip(0, 1).sum()
            )
            if len(late := batch.going(which[batch.time[which] > 10 * expected[which]])):
                self.averaged.go(
                    batch, late[self._plain(batch.state[late], batch.stop).ending == step_control.ARRESTED]
                )
                expected[late] *= 10
