"""A warning for sine sweeps that averaging may get wrong, since they have no `averaging_risk`."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from ..errors import AveragingWarning
from ..loads import Load, Schedule, SineSweep
from ..network import System
from ..response import modes

# Sweep rates over a mode's decay rate squared. Over the first, its peak doesn't build up. Over the second,
# softening can hasten a passage that much.
_FAST, _BRISK = 0.5, 0.02
_FEW_SWEEPS = 10
_MODES = 50


def warn_of_sweeps(system: System, load: Load, typical_life: Callable[[], float]) -> None:
    blocks = [block for block, _ in load.blocks] if isinstance(load, Schedule) else [load]
    sweeps = [block for block in blocks if isinstance(block, SineSweep)]
    if not sweeps:
        return
    omega, shapes = modes(system, 0, _MODES)
    loss = (system.loss_factor * system.stiffness) @ (system.elongation @ shapes) ** 2
    decay = (np.sum(shapes * (system.C @ shapes), axis=0) + loss / omega.clip(1e-300)) / 2
    for sweep in sweeps:
        low, high = sorted(sweep.omega)
        rate = (high - low if sweep.scale == "linear" else omega * math.log(high / low)) / sweep.duration
        haste = np.where((low <= omega) & (omega <= high), rate / (decay**2).clip(1e-200), 0.0)
        if haste.max(initial=0) > _FAST:
            cause = "before the resonance can build up"
        elif haste.max(initial=0) > _BRISK and typical_life() < _FEW_SWEEPS * sweep.duration:
            cause = "so few times in a life that one passage can change it greatly"
        else:
            continue
        warnings.warn(
            f"The SineSweep passes the mode at omega = {omega[haste.argmax()]:.4g} {cause}. Averaging takes "
            'the response as steady, and has no estimate of its error. Check with method="coupled".',
            AveragingWarning,
            stacklevel=2,
        )
        return
