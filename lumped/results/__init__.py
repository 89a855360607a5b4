"""What results hold, their statistics, and their files."""

from .netcdf import open_results, save
from .schema import Status, dataset
from .statistics import statistics

__all__ = ["Status", "dataset", "open_results", "save", "statistics"]
