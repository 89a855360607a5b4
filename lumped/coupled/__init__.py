"""Methods that follow the vibration cycle by cycle: all the way, or only where averaging fails."""

from .methods import Coupled, Hybrid

__all__ = ["Coupled", "Hybrid"]
