"""Input files."""

from .study_file import read_study

__all__ = ["read_study"]
