"""Loads. Each says what drives the structure, and so how a spring's strain is distributed in time."""

from .base import Load
from .harmonic import Harmonic
from .periodic import Periodic
from .random import Random
from .schedule import Schedule
from .sine_sweep import SineSweep

__all__ = ["Harmonic", "Load", "Periodic", "Random", "Schedule", "SineSweep"]
