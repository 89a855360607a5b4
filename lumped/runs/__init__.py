"""Asking the question and running the lives."""

from ..imports import collector_paused

with collector_paused():
    from .ensemble import ensemble, simulate
    from .study import Study
    from .sweep import sweep

__all__ = ["Study", "ensemble", "simulate", "sweep"]
