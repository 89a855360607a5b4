"""One law averaged over one block of a load: in closed form where it has one, and otherwise by a table."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..engine.problem import PERIODIC, RANDOM
from ..laws import Law, Terms
from ..loads import Spectrum
from ..loads.distributions import GAUSSIAN, INSTANT, SINUSOID, Instant
from ..network import System
from ..response import steady
from . import tabulation

NO_TABLE = -1
# The engine cuts a period into more pieces the steeper a law is. It cuts at a threshold, but other kinks need
# pieces as short as those of a law this steep. A smooth table's own power is taken within these limits.
_KINKED_POWER = 200
_POWER_LIMITS = (0.5, 20)


class LawAverage(NamedTuple):
    """The first five are as in the engine's `Growth`. Tables are by the strain's sign, or the mean's."""

    log_coefficient: float
    phi_power: float
    strain_power: float
    threshold: float
    onset_power: float
    series_start: int
    series_stop: int
    per_cycle: bool
    surface: list[int]
    onset: list[int]
    mean_effect: list[int]
    leaves_zero: bool  # whether damage grows from phi = 0
    sharp: bool  # whether its table has a kink


class Packer:
    """Arrays laid end to end."""

    def __init__(self) -> None:
        self.parts: list[NDArray[Any]] = [np.empty(0)]

    def add(self, part: NDArray[Any] | None) -> int:
        """Where the part will start."""
        if part is None:
            return NO_TABLE
        self.parts.append(part)
        return sum(map(len, self.parts[:-1]))

    def packed(self) -> NDArray[Any]:
        return np.concatenate(self.parts)


class LawAverager:
    """Gathers the tables and the series of the averages that it makes."""

    def __init__(self, system: System, rtol: float) -> None:
        self.system = system
        self.rtol = rtol
        self.splines = Packer()
        self.series = Packer()

    def average(self, law: Law, spectrum: Spectrum, kind: int) -> LawAverage:
        distribution = {PERIODIC: INSTANT, RANDOM: GAUSSIAN}.get(kind, SINUSOID)
        if law.per_cycle:
            distribution = distribution.amplitudes
        terms = law.terms()
        if terms is not None:
            return self._closed_form(law, terms, distribution)

        signs = [(1,)] if law.per_cycle else [(1,), (-1,)] if kind == PERIODIC else [(1, -1)]
        typical = self._typical(spectrum)
        tables = [tabulation.surface(law, distribution, sides, typical, self.rtol) for sides in signs]
        places = [(self.splines.add(table.values), self.splines.add(table.onset)) for table in tables]
        surface, onset = map(list, zip(places[0], places[-1], strict=True))
        if kind == PERIODIC and not law.per_cycle and any(table.kinked for table in tables):
            strain_power: float = _KINKED_POWER
        else:
            strain_power = float(np.clip(max(table.strain_power for table in tables), *_POWER_LIMITS))
        from_zero = [table.phi_power for table in tables if table.leaves_zero]
        terms = Terms(0.0, max(from_zero or [tables[0].phi_power]), strain_power)
        result = self._closed_form(law, terms, distribution)._replace(
            surface=surface,
            onset=onset,
            leaves_zero=bool(from_zero),
            sharp=any(table.sharp for table in tables),
        )
        if law.per_cycle and kind == PERIODIC:  # other loads give cycles no mean
            effects = [tabulation.mean_effect(law, sign, typical, self.rtol) for sign in (1, -1)]
            result = result._replace(mean_effect=[self.splines.add(effect) for effect in effects])
        return result

    def _closed_form(self, law: Law, terms: Terms, distribution: Instant) -> LawAverage:
        power = terms.strain_power
        series = _onset_series(distribution, power) if terms.threshold else np.zeros(1)
        series = chebyshev.chebtrim(series, max(0.01 * self.rtol, 1e-11))
        start = self.series.add(series)
        return LawAverage(
            log_coefficient=terms.log_coefficient + distribution.log_moment(power),
            phi_power=terms.phi_power - 1,  # d(ln phi)/dt is dphi/dt over phi
            strain_power=power,
            threshold=terms.threshold,
            onset_power=distribution.onset_power(power),
            series_start=start,
            series_stop=start + len(series),
            per_cycle=law.per_cycle,
            surface=[NO_TABLE] * 2,
            onset=[NO_TABLE] * 2,
            mean_effect=[NO_TABLE] * 2,
            leaves_zero=terms.phi_power < 1 and not terms.threshold,
            sharp=False,
        )

    def _typical(self, spectrum: Spectrum) -> float:
        """ln of the largest squared strain that the load gives the undamaged structure, roughly."""
        system = self.system

        def size(omega: float, excitation: Any) -> float:
            _, strain = steady(system, np.ones(len(system.springs)), omega, excitation)
            return 2 * math.log(np.abs(strain[system.damageable]).max() + 1e-100)

        sizes = [size(*line) for line in spectrum.lines]
        bands = spectrum.bands
        # Just off the middle of each band, where an undamped resonance is likely to have been put.
        for log_omega, log_weight in zip((bands.low + bands.high) / 2.01, bands.log_weight_low, strict=True):
            sizes += [size(math.exp(log_omega), noise.excitation) + log_weight for noise in spectrum.noises]
            sizes += [size(math.exp(log_omega), sweep.excitation) for sweep in spectrum.sweeps]
        return max(sizes)


@lru_cache(maxsize=256)
def _onset_series(distribution: Instant, power: float) -> NDArray[Any]:
    return chebyshev.chebinterpolate(lambda z: distribution.log_onset(power, ((z + 1) / 2) ** 4), 128)
