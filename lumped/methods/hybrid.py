"""Lives that are averaged while that is valid, and coupled through a fast passage until the ringing dies."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .batch_state import BatchState
from .method import JobControl
from .two_scales import TwoScaleBatch, TwoScales

_DECAY_TIMES = 10  # for which ringing lasts


class Hybrid(TwoScales):
    name = "hybrid"
    serves_any_sinusoids = False
    remedy = "Damping would shorten it"

    def time_to_follow(self, plain: BatchState) -> NDArray[Any]:
        """The springs' ratio of damping to stiffness gives the decay rate."""
        motion = self.cycles.motion
        stiff = motion.structure.stiffness > 0
        ratio = float(np.mean(motion.damping[stiff] / motion.structure.stiffness[stiff]))
        decay = 0.5 * motion.omega**2 * ratio
        return np.minimum(plain.time_error, _DECAY_TIMES / max(decay, 1e-300))

    def finish(self, batch: TwoScaleBatch, plain: BatchState, job_control: JobControl) -> None:
        self.alternate(batch, plain, batch.unfinished(), job_control)
