"""Input files."""

from typing import TYPE_CHECKING

from ..imports import on_first_use

if TYPE_CHECKING:
    from .graphs import read_graph, write_graph
    from .study.study_file import read_study
    from .tabular.model_reader import read_tables
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "graphs": ["read_graph", "write_graph"],
            "study.study_file": ["read_study"],
            "tabular.model_reader": ["read_tables"],
        },
    )

__all__ = ["read_graph", "read_study", "read_tables", "write_graph"]
