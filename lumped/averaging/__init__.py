"""The averaging layer: join a system, a load and a law into the engine's arrays, and read its answers."""

from .method import Arrays, Averaged, Watcher

__all__ = ["Arrays", "Averaged", "Watcher"]
