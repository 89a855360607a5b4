"""Laws. Each says how fast damage grows at a given strain."""

from .power import PowerLaw

__all__ = ["PowerLaw"]
