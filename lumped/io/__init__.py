"""Input files."""

from .graphs import read_graph, write_graph
from .model_tables import read_tables
from .study_file import read_study

__all__ = ["read_graph", "read_study", "read_tables", "write_graph"]
