"""A batch of lives on its way through the stretches of a study: blocks of a load, or failures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.integrate import harmonic_risk, step_control
from ..engine.problem import LOG_DAMAGE, TIME, Problem
from ..engine.rates.damage_rate import PRISTINE
from .problem_builder import SHARP
from .trajectories import Trajectories, resample

GOING = step_control.HANDED_OVER
# A block in which ln phi moves less than this needs no points but its ends.
_QUIET = 0.02
_LOOSEST_RTOL = 1e-2


def advance(
    problem: Problem,
    start: NDArray[Any],
    horizon: Any,
    rtol: float,
    stop: NDArray[Any],
    traced: bool = False,
    lag_limit: float = np.inf,
    strains: bool = False,
) -> step_control.Batch:
    """Run the engine on a copy of `start`, with room for every step if it is `traced`."""
    limit = np.full((len(start), 2), np.inf)
    room = 96 * traced
    limit[:, 0] = horizon
    if problem.growth.roughness == SHARP:  # a step across a kink errs by far more than its estimate
        rtol = max(1e-3 * rtol, 1e-12)
    while True:
        batch = step_control.run(
            problem,
            start.copy(),
            limit,
            rtol,
            stop,
            trace=room,
            strains=traced or strains,
            lag_limit=lag_limit,
        )
        if not traced or batch.steps.max(initial=0) <= room:
            return batch
        room = batch.steps.max()


def at_even_damage(problem: Problem, x: NDArray[Any]) -> step_control.Batch:
    """The rates and strains with every damageable spring at each ln phi of `x` in turn. No step is taken."""
    state = np.c_[np.where(problem.growth.grows > 0, x[:, None], PRISTINE), np.zeros((len(x), 2))]
    return advance(problem, state, 0.0, _LOOSEST_RTOL, np.zeros(1, np.int8), strains=True)


class BatchState:
    """Each life's state, its ending so far, the time in doubt, and its path if `points` isn't 0."""

    def __init__(self, start: NDArray[Any], rtol: float, points: int, stop: NDArray[Any]) -> None:
        self.start = start
        self.state = start.copy()
        self.rtol = rtol
        self.stop = stop
        self.springs = start.shape[1] - 2
        self.ending = np.full(len(start), GOING)
        self.time_error, self.peak = np.zeros((2, len(start)))
        self._ringing: NDArray[Any] | None = None  # that may outlast its block, as the engine reports it
        self.trajectories = Trajectories(len(start), self.springs, points) if points else None

    @property
    def time(self) -> NDArray[Any]:
        return self.state[:, TIME]

    @property
    def failed(self) -> NDArray[Any]:
        """Whether each life has ended with the failure of a spring."""
        return (self.ending >= 0) & (self.ending < self.springs)

    def going(self, among: NDArray[Any] | None = None) -> NDArray[Any]:
        among = np.arange(len(self.state)) if among is None else among
        return among[(self.ending[among] == GOING) & (not self.stop[0])]

    def run(
        self,
        problem: Problem,
        which: NDArray[Any],
        until: Any,
        since: Any = None,
        lag_limit: float = np.inf,
        worth: float | None = None,
    ) -> None:
        """Take the lives `which` to their end, or to the time `until`. A block's clock starts at `since`.

        In a stretch of a timetable, `worth` is the time of the life that a unit of its own stands for.
        """
        if not len(which):
            return
        start = self.state[self._rows(which)]
        origin = np.broadcast_to(0.0 if since is None else since, len(which))
        if since is not None:
            start = start.copy()
            start[:, TIME] = (start[:, TIME] - origin).clip(0)
        batch = advance(
            problem, start, until - origin, self.rtol, self.stop, self.trajectories is not None, lag_limit
        )
        if self.trajectories is not None and not self.stop[0]:
            self._trace(self.trajectories, problem, batch, which, origin, since is not None)
        if worth is None:
            self.record(which, batch)
        else:
            self._record_stretch(which, batch, batch.state[:, TIME] - start[:, TIME], origin, worth)
        if since is not None:
            self.time[which] = np.where(batch.ending == self.springs, until, batch.state[:, TIME] + origin)

    def _rows(self, which: NDArray[Any]) -> Any:
        """A slice where that will do, because it copies nothing."""
        return slice(None) if np.array_equal(which, np.arange(len(self.state))) else which

    def record(self, which: NDArray[Any], batch: step_control.Batch) -> None:
        rows = self._rows(which)
        self.time_error[rows] += harmonic_risk.time_error(batch.report, batch.state[:, TIME])
        self.peak[rows] = np.maximum(self.peak[rows], batch.report[:, harmonic_risk.PEAK])
        self.state[rows] = batch.state
        self.ending[rows] = batch.ending

    def _record_stretch(
        self, which: NDArray[Any], batch: step_control.Batch, elapsed: NDArray[Any], origin: Any, worth: float
    ) -> None:
        """Ringing may shorten later stretches too, so it is kept until `count_ringing`."""
        report = batch.report
        hasty = report[:, harmonic_risk.LIFE_USED_ERROR] / report[:, harmonic_risk.LIFE_USED].clip(1e-300)
        self.time_error[which] += report[:, harmonic_risk.LAG] + elapsed * hasty
        self.peak[which] = np.maximum(self.peak[which], report[:, harmonic_risk.PEAK])
        self.state[which] = batch.state
        self.ending[which] = batch.ending
        if report[:, [harmonic_risk.RINGING, harmonic_risk.REDISTRIBUTED]].any():
            if self._ringing is None:
                self._ringing = np.zeros((len(self.state), harmonic_risk.REPORTED))
            self._ringing[which] = harmonic_risk.joined(self._ringing[which], report, origin, worth)

    def count_ringing(self, which: NDArray[Any]) -> None:
        if self._ringing is not None:
            self.time_error[which] += harmonic_risk.time_error(self._ringing[which], self.time[which])
            self._ringing[which] = 0.0

    def _trace(
        self,
        trajectories: Trajectories,
        problem: Problem,
        batch: step_control.Batch,
        which: Any,
        origin: Any,
        block: bool,
    ) -> None:
        moved = np.abs(batch.state - batch.trace[:, 0])[:, LOG_DAMAGE].max(axis=1)
        dense = (moved > _QUIET) | np.array([not block or not trajectories.stretches[life] for life in which])
        stretches = dict(enumerate(np.hstack([batch.state, np.sqrt(batch.squared)])[:, None]))
        if dense.any():
            chosen = np.flatnonzero(dense)
            stretches |= dict(
                zip(
                    chosen,
                    resample(problem, batch, chosen, trajectories.points, self.rtol, self.stop),
                    strict=True,
                )
            )
        for i, rows in stretches.items():
            rows[:, self.springs] += origin[i]
            trajectories.add(which[i], rows)
