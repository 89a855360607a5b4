"""When and where a vibrating structure fails by fatigue, and how certain that is."""

import gc as _gc
from importlib import import_module
from typing import Any

from . import interrupts as _interrupts

_interrupts.guard_start_of_command()

# The libraries make many objects that last, and searching them for garbage only slows the import.
_collecting = _gc.isenabled()
_gc.disable()
try:
    from . import models
    from .errors import AveragingWarning, ModelError, ModelWarning, SolverWarning
    from .io import read_graph, read_study, read_tables, write_graph
    from .laws import Basquin, CustomLaw, PowerLaw
    from .loads import Harmonic, Periodic, Random, Schedule, SineSweep
    from .network import System, assemble
    from .response import frequency_response, natural_modes
    from .results import open_results, save, statistics
    from .runs import Study, ensemble, simulate, sweep
    from .version import __version__
finally:
    if _collecting:
        _gc.enable()

__all__ = [
    "AveragingWarning",
    "Basquin",
    "CustomLaw",
    "Harmonic",
    "ModelError",
    "ModelWarning",
    "Periodic",
    "PowerLaw",
    "Random",
    "Schedule",
    "SineSweep",
    "SolverWarning",
    "Study",
    "System",
    "__version__",
    "assemble",
    "ensemble",
    "fit_sn",
    "frequency_response",
    "models",
    "natural_modes",
    "open_results",
    "read_graph",
    "read_study",
    "read_tables",
    "save",
    "simulate",
    "statistics",
    "sweep",
    "write_graph",
]


def __getattr__(name: str) -> Any:
    if name in ("analysis", "plot"):  # loaded on first use, so that `import lumped` stays quick
        return import_module(f"{__name__}.{name}")
    if name == "fit_sn":
        return import_module(f"{__name__}.analysis").fit_sn
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
