"""From a networkx graph to matrices: checks, labels and assembly."""

from .assembly import Model, as_system, assemble
from .system import System

__all__ = ["Model", "System", "as_system", "assemble"]
