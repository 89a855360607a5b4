"""Questions that go beyond one ensemble: calibration, phase space, F-N curves and the brittle limit."""

from .brittle import BrittleLimitWarning, brittle_limit
from .calibration import fit_sn, handbook_law
from .fn import fn_curve
from .phase_space import mode_probabilities, phase_portrait, separatrix

__all__ = [
    "BrittleLimitWarning",
    "brittle_limit",
    "fit_sn",
    "fn_curve",
    "handbook_law",
    "mode_probabilities",
    "phase_portrait",
    "separatrix",
]
