"""Input files."""

from .graphs import read_graph, write_graph
from .study.study_file import read_study
from .tabular.model_reader import read_tables

__all__ = ["read_graph", "read_study", "read_tables", "write_graph"]
