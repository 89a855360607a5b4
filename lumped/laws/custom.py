"""A law that the user writes."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError, show
from ..fingerprint import function_name
from .base import PROBE_PHI, Law, Softening, sampled


@dataclass(frozen=True, repr=False)
class CustomLaw(Law):
    """dphi/dt = g(phi, strain), with any plain Python function.

    Its average over the load is tabulated before the run, so the engine never calls it.

    Parameters
    ----------
    g
        The rate at a damage in (0, 1) and an instantaneous strain of either sign. It is never negative,
        and if it is zero at some strain, it is zero at all smaller ones of that sign.
    softening
        As for `PowerLaw`.
    """

    g: Callable[[float, float], float]
    _: KW_ONLY
    softening: Softening = True
    kind = "custom"

    def __post_init__(self) -> None:
        if not callable(self.g):
            raise ModelError(f"g is {show(self.g)}. Give a function g(phi, strain).")
        self._check()

    def rate(self, phi: NDArray[Any], strain: NDArray[Any]) -> NDArray[Any]:
        return sampled(f"The law {getattr(self.g, '__name__', 'g')!r}", self.g, phi=phi, strain=strain)

    def table(self) -> dict[str, Any]:
        strains = np.geomspace(1e-8, 1e3, 45)

        def lenient(phi: float, strain: float) -> float:  # these strains may be far outside the law's range
            try:
                return float(self.g(phi, strain))
            except Exception:
                return np.nan

        with np.errstate(all="ignore"):
            values = [
                lenient(phi, e) for phi in PROBE_PHI[::2].tolist() for e in np.r_[strains, -strains].tolist()
            ]
        return super().table() | {"g": function_name(self.g, values)}
