"""Lives that follow every cycle, from the steady state at phi0."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.integrate.step_control import ARRESTED
from .batch_state import UNFINISHED, BatchState
from .method import JobControl
from .two_scales import TwoScaleBatch, TwoScales

# Progress is reported this many times in a life, and at least as often as this.
_REPORTS = 50
_SECONDS_PER_REPORT = 0.2
_TRAJECTORY_POINTS = 200
# A life that lasts this many times as long as averaging says is checked for an arrest.
_OVERDUE = 10


class Coupled(TwoScales):
    name = "coupled"
    serves_any_sinusoids = True
    remedy = "method='hybrid' is much faster"

    def time_to_follow(self, plain: BatchState) -> NDArray[Any]:
        return np.where(plain.ending == ARRESTED, 0.0, plain.time)

    def finish(self, batch: TwoScaleBatch, plain: BatchState, job_control: JobControl) -> None:
        # No number of cycles can show that damage never ends, so arrests are left to averaging.
        arrested = np.flatnonzero(plain.ending == ARRESTED)
        if self.averaged.scheduler is None and self.averaged.problem.omega:
            self.alternate(batch, plain, arrested, job_control)
        else:
            self.averaged.run_to_next_ending(batch, arrested)
        batch.enter(batch.unfinished())
        expected = plain.time.clip(self.period)
        span = np.minimum(expected / _REPORTS, _SECONDS_PER_REPORT / self.cycles.seconds_per_time)
        while len(which := batch.unfinished()):
            batch.couple(which, batch.time[which] + span[which], expected[which] / _TRAJECTORY_POINTS)
            progress = np.where(batch.ending == UNFINISHED, batch.time / expected, 1)
            job_control.done = float(progress.clip(0, 1).sum())
            late = batch.unfinished(which[batch.time[which] > _OVERDUE * expected[which]])
            if len(late):
                ahead = self.only_averaged(batch.state[late], batch.stop)
                self.averaged.run_to_next_ending(batch, late[ahead.ending == ARRESTED])
                expected[late] *= _OVERDUE
