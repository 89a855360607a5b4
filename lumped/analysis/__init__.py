"""Questions that go beyond one ensemble: phase space, F-N curves and the brittle limit."""

from .brittle import BrittleLimitWarning, brittle_limit
from .fn import fn_curve
from .phase_space import mode_probabilities, phase_portrait, separatrix

__all__ = [
    "BrittleLimitWarning",
    "brittle_limit",
    "fn_curve",
    "mode_probabilities",
    "phase_portrait",
    "separatrix",
]
