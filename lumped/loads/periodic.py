"""A load that repeats, with any waveform."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np

from ..errors import FrozenMap, ModelError, numbers_in, show, whole
from ..keys import Key
from ..network import System
from . import forcing
from .base import Load, angular
from .spectrum import Line, Spectrum

_HIGHEST_ORDER = 2000


@dataclass(frozen=True, init=False, repr=False)
class Periodic(Load):
    """Forces that are the sum over orders h of Re(F_h exp(i h omega t)). The law sees the summed strain.

    Parameters
    ----------
    omega, hz
        The fundamental frequency. Give one. A cycle is one period of it.
    harmonics
        {order: {node: amplitude}}, with whole orders. Order 0 is the mean load.
    samples
        In place of `harmonics`: {node: the force at equal steps over one period}, without repeating the
        first at the end, and by (step, axis) if dim > 1. Every order that they hold is kept.

    Examples
    --------
    >>> Periodic(hz=25, samples={"crank": [3, 1, -1, 1]})
    Periodic(hz=25, harmonics={0: {'crank': 1}, 1: {'crank': 2}})
    """

    kind = "periodic"
    telling_keys = ("harmonics", "samples")

    omega: float
    harmonics: Mapping[int, Mapping[Any, Any]]

    def __init__(
        self,
        *,
        omega: float | None = None,
        hz: float | None = None,
        harmonics: Annotated[Mapping[int, Mapping[Any, Any]] | None, Key("amplitudes by order")] = None,
        samples: Annotated[Mapping[Any, Any] | None, Key("lists by node")] = None,
    ) -> None:
        given = samples if harmonics is None else harmonics
        if not isinstance(given, Mapping) or (harmonics is not None and samples is not None):
            raise ModelError("Give either harmonics={order: {node: amplitude}} or samples={node: values}.")
        orders = {
            whole("A harmonic's order", order, 0): forcing.nodal("force", forces)
            for order, forces in (given if samples is None else _transform(given)).items()
        }
        orders = {h: forces for h, forces in sorted(orders.items()) if any(map(np.any, forces.values()))}
        if not orders:
            raise ModelError(f"There is no load in {show(given)}. Give some amplitude that isn't zero.")
        if max(orders) > _HIGHEST_ORDER:
            raise ModelError(f"The load has the order {max(orders)}. Give orders up to {_HIGHEST_ORDER}.")
        for node, mean in orders.get(0, {}).items():
            if np.any(np.imag(mean)):
                raise ModelError(
                    f"The mean force on node {show(node)} is complex. Give a real number for order 0."
                )
        self._set(omega=angular(omega, hz), harmonics=FrozenMap(orders))

    @property
    def hz(self) -> float:
        """The fundamental frequency in cycles per unit time."""
        return self.omega / (2 * math.pi)

    def scaled(self, factor: float) -> Self:
        return replace(self, harmonics=forcing.times(factor, self.harmonics))

    def spectrum(self, system: System) -> Spectrum:
        lines = tuple(
            Line(order * self.omega, forcing.excitation(system, force=forces))
            for order, forces in self.harmonics.items()
        )
        return Spectrum(lines=lines, fundamental=self.omega)

    def _recorded(self, system: System) -> dict[str, Any]:
        return {"harmonics": {str(h): forcing.as_table(system, on) for h, on in self.harmonics.items()}}


def _transform(samples: Mapping[Any, Any]) -> dict[int, dict[Any, Any]]:
    """The harmonics of the smoothest signal through the samples."""
    result: dict[int, dict[Any, Any]] = {}
    for node, given in samples.items():
        values = numbers_in(f"The samples on node {show(node)}", given)
        if values.ndim not in (1, 2) or len(values) < 2 or not np.isfinite(values).all():
            raise ModelError(
                f"The samples on node {show(node)} are {show(given)}. Give two or more finite values."
            )
        spectrum = np.fft.rfft(values, axis=0) / len(values)
        spectrum[1 : (len(values) + 1) // 2] *= 2
        for order, value in enumerate(spectrum):
            if np.abs(value).max() > 1e-12 * np.abs(spectrum).max():
                result.setdefault(order, {})[node] = value
    return result
