"""When and where a vibrating structure fails by fatigue, and how certain that is."""

from . import models
from .errors import ModelError, SolverWarning
from .io import read_study
from .laws import PowerLaw
from .loads import Harmonic
from .network import System, assemble
from .response import frequency_response, natural_modes
from .results import open_results, save, statistics
from .runs import Study, ensemble, simulate
from .version import __version__

__all__ = [
    "Harmonic",
    "ModelError",
    "PowerLaw",
    "SolverWarning",
    "Study",
    "System",
    "__version__",
    "assemble",
    "ensemble",
    "frequency_response",
    "models",
    "natural_modes",
    "open_results",
    "read_study",
    "save",
    "simulate",
    "statistics",
]
