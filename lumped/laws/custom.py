"""A law that the user writes."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import NDArray

from ..errors import ModelError, show
from ..fingerprint import function_name
from .base import Law, Softening, probed, sampled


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

    Examples
    --------
    >>> only_in_tension = CustomLaw(lambda phi, strain: 1e-4 * phi * max(strain, 0) ** 2)
    """

    g: Callable[[float, float], float]
    _: KW_ONLY
    softening: Softening = True
    kind = "custom"

    def __post_init__(self) -> None:
        if not callable(self.g):
            raise ModelError(f"g is {show(self.g)}. Give a function g(phi, strain).")
        self._check()

    def growth(self, phi: NDArray[Any], strain: NDArray[Any]) -> NDArray[Any]:
        return sampled(f"The law {getattr(self.g, '__name__', 'g')!r}", self.g, phi=phi, strain=strain)

    def table(self) -> dict[str, Any]:
        return super().table() | {"g": function_name(self.g, probed(self.g))}
