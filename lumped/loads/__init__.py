"""Loads. Each says what drives the structure, and so how a spring's strain is distributed in time."""

from .harmonic import Harmonic

__all__ = ["Harmonic"]
