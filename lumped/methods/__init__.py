"""The methods that compute lives: averaged, hybrid and coupled."""

from collections.abc import Callable

from .averaged import Averaged
from .coupled import Coupled
from .hybrid import Hybrid
from .method import Arrays, JobControl, Method

__all__ = ["METHODS", "Arrays", "Averaged", "JobControl", "Method"]

METHODS: dict[str, Callable[..., Method]] = {"averaged": Averaged, "hybrid": Hybrid, "coupled": Coupled}
