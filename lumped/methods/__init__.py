"""The methods that compute lives: averaged, hybrid and coupled."""

from .averaged import Arrays, Averaged, JobControl
from .hybrid import Coupled, Hybrid

__all__ = ["Arrays", "Averaged", "Coupled", "Hybrid", "JobControl"]
