"""What the analyses share: the studies they accept, and trial runs of the engine."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import AveragingWarning, ModelError, show
from ..laws import PowerLaw
from ..loads import Harmonic
from ..runs import Study, ensemble

Array = NDArray[Any]


def check_study(caller: str, study: Study, *, first_failure: bool = True) -> None:
    """Refuse what the analysis wasn't derived for."""
    if not isinstance(study, Study):
        raise ModelError(f"The study is {show(study)}. Give a lumped.Study(model, load, law, phi0).")
    for what, given, kind in (("load", study.load, Harmonic), ("law", study.law, PowerLaw)):
        if type(given) is not kind:
            raise ModelError(
                f"The {what} is a {type(given).__name__}, and {caller} holds only for {kind.__name__}. "
                "Give one of those, or use lumped.ensemble."
            )
    if first_failure and study.until != "first":
        raise ModelError(
            f"until is {study.until!r}, and {caller} holds only for the first failure. "
            "Give until='first', or use lumped.ensemble."
        )


def endless(study: Study, **changes: Any) -> Study:
    return replace(study, max_time=None, max_cycles=None, **changes)


@contextmanager
def unwarned() -> Iterator[None]:
    """Trial lives start where no life of the user's does, so doubts about them would mislead."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AveragingWarning)
        yield


def trial(study: Study, phi0: Array, **options: Any) -> xr.Dataset:
    """The lives that start from the rows of `phi0`."""
    with unwarned():
        return ensemble(replace(study, phi0=phi0), progress=False, **options)


def place_scatter(probability: Array) -> float:
    """S, as `statistics` defines it."""
    total = probability.sum()
    return math.sqrt(max(1 - np.sum((probability / total) ** 2), 0) / 2) if total else math.nan
