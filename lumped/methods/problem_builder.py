"""Average each spring's law over each part of a load, as the engine's Problem."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..engine.problem import (
    HARMONIC,
    PERIODIC,
    RANDOM,
    SWEEP_AVERAGED,
    SWEEP_RESOLVED,
    Bands,
    CompositeLoad,
    Problem,
    Sweep,
)
from ..engine.rates.damage_rate import PRISTINE, Growth
from ..engine.rates.frequency_integral import POINTS
from ..laws import Law, Terms, by_spring
from ..loads import Harmonic, Load, Periodic, Random, SineSweep
from ..loads.distributions import GAUSSIAN, INSTANT, SINUSOID, Instant
from ..response import steady
from . import tabulation
from .engine_order import EngineOrder

_KINDS = {Harmonic: HARMONIC, Periodic: PERIODIC, Random: RANDOM, SineSweep: SWEEP_AVERAGED}
_DISTRIBUTIONS = {
    HARMONIC: SINUSOID,
    PERIODIC: INSTANT,
    RANDOM: GAUSSIAN,
    SWEEP_AVERAGED: SINUSOID,
    SWEEP_RESOLVED: SINUSOID,
}
# The arc length that one sweep counts for, so that steps follow the frequency where damage is slow.
_SWEEP_LENGTH = 20.0
# The roughness of a table that bends sharply somewhere, and not just where its rate nears zero.
SHARP = 2.0
# A panel's error is about the square of its last Legendre coefficients, which may be this times sqrt(rtol).
_TAIL = 0.1
# Gauss's rule may err by this share of rtol for the sake of any one pole.
_POLE_ERROR = 1e-3


@lru_cache(maxsize=256)
def _onset_series(distribution: Instant, power: float) -> NDArray[Any]:
    return chebyshev.chebinterpolate(lambda z: distribution.log_onset(power, ((z + 1) / 2) ** 4), 128)


class _Packer:
    def __init__(self) -> None:
        self.parts: list[NDArray[Any]] = [np.empty(0)]

    def add(self, part: NDArray[Any] | None) -> int:
        """Where the part will start; -1 for None."""
        if part is None:
            return -1
        self.parts.append(part)
        return sum(map(len, self.parts[:-1]))


class ProblemBuilder:
    """The problems of one system and law. `zero` is the ln phi that stands for each spring's phi0 = 0."""

    def __init__(self, ordering: EngineOrder, law: Any, rtol: float) -> None:
        self.ordering = ordering
        self.rtol = rtol
        self.laws, index = by_spring(ordering.system, law)
        self.index = index[ordering.order]  # -1 picks a last entry, for the springs without a law
        self.grows = ordering.system.damageable[ordering.order]
        self.softens = np.array([*(bool(law.softening) for law in self.laws), True], float)[self.index]
        self.softening_on = bool(np.any(self.softens * self.grows))
        made = [
            tabulation.softening(law, rtol) if callable(law.softening) else (None, False) for law in self.laws
        ]
        self._curves = [curve for curve, _ in made]
        self._sharp = any(sharp for _, sharp in made)
        self.zero = np.full(len(self.index), PRISTINE)

    def softening(self, splines: _Packer | None = None) -> tuple[NDArray[Any], NDArray[Any]]:
        """Where each spring's curve starts, and the curves."""
        splines = splines or _Packer()
        return np.array([*map(splines.add, self._curves), -1])[self.index], np.concatenate(splines.parts)

    def make(self, parts: list[tuple[Load, float]], following: bool = False) -> Problem:
        """`parts` are loads with their shares of the time. A sweep is averaged over, unless `following`."""
        loads = [load for load, _ in parts]
        ordering = self.ordering
        kinds = [
            SWEEP_RESOLVED if following and isinstance(one, SineSweep) else _KINDS[type(one)] for one in loads
        ]
        lines = [load.lines(ordering.system) for load in loads]
        force, force_per_i_omega, force_per_omega_squared, offset, stress_offset = ordering.lines(
            [excitation for part in lines for _, excitation in part]
        )
        tone = loads[0].omega if len(loads) == 1 and isinstance(loads[0], Harmonic) else 0.0
        plain = tone and all(law.terms() for law in self.laws) and all(c is None for c in self._curves)

        splines = _Packer()
        series = _Packer()
        rows = [
            [self._entry(law, load, kind, splines, series) for law in self.laws]
            for load, kind in zip(loads, kinds, strict=True)
        ]
        columns = np.array([[*part, part[0]] for part in rows])[:, self.index].reshape(-1, len(rows[0][0])).T
        coefficient, phi_power, power, threshold, per_cycle, onset_power, start, stop = map(
            np.ascontiguousarray, columns[:8]
        )
        if plain:
            coefficient = coefficient + per_cycle * math.log(tone / (2 * math.pi))
        linear = plain and not (
            phi_power.any() or threshold.any() or np.ptp(coefficient) or np.any(power != 1)
        )
        kinked = threshold.any() or np.any((power < 2) & (power != 1)) or np.any(columns[8] >= 0)
        growth = Growth(
            self.grows.astype(float),
            *(coefficient, phi_power, power, threshold, onset_power),
            *(start.astype(np.uint32), stop.astype(np.uint32), np.concatenate(series.parts)),
            steepest=float(power.max()),
            roughness=SHARP
            if self._sharp or columns[13].any()
            else 1.0
            if kinked
            else 0.02
            if linear
            else 0.1,
            linear=math.exp(coefficient[0]) if linear else 0.0,
        )
        # Where damage can leave 0, start it so low that the time to get there is far below the tolerance.
        count = len(self.index)
        leaves = self.grows & (columns[12, :count] > 0)
        low = math.log(1e-3 * self.rtol) / np.where(leaves, -phi_power[:count], 1)
        self.zero = np.where(leaves, low + tabulation.LOWEST * (columns[8, :count] >= 0), PRISTINE)

        composite = None
        sweep = loads[0] if isinstance(loads[0], SineSweep) and following else None
        if not plain:
            bands = [_bands(load) for load in loads]
            rough = (np.array(kinds) == SWEEP_AVERAGED) & kinked
            softening, packed = self.softening(splines)
            composite = CompositeLoad(
                kind=np.array(kinds),
                duty=np.array([duty for _, duty in parts]),
                omega=np.array(
                    [load.omega if isinstance(load, Harmonic | Periodic) else 0.0 for load in loads]
                ),
                tolerance=np.where(rough, max(self.rtol, 1e-10), _TAIL * math.sqrt(self.rtol)),
                sweep_time=np.array([one.duration if isinstance(one, SineSweep) else 0.0 for one in loads]),
                linear_speed=np.array([_speed(load, "linear") for load in loads]),
                log_speed=np.array([_speed(load, "log") for load in loads]),
                line_start=np.cumsum([0, *map(len, lines)]),
                band_start=np.cumsum([0, *map(len, bands)]),
                order=np.concatenate([orders(load) for load in loads]),
                force=force,
                force_per_i_omega=force_per_i_omega,
                force_per_omega_squared=force_per_omega_squared,
                offset=offset,
                stress_offset=stress_offset,
                bands=Bands(*np.concatenate(bands).T.copy()),
                clearance=(_POLE_ERROR * self.rtol) ** (-0.5 / POINTS),
                softens=self.softening_on,
                sweep=Sweep(0.0, 0.0, 0.0, False) if sweep is None else course(sweep),
                per_cycle=per_cycle,
                surface=np.ascontiguousarray(columns[8:10].T, np.int64),
                onset=np.ascontiguousarray(columns[10:12].T, np.int64),
                softening=softening,
                splines=packed,
            )
        return Problem(
            ordering.structure,
            growth,
            self.softens,
            omega=tone,
            force=force[0] + 1j * tone * force_per_i_omega[0] + tone**2 * force_per_omega_squared[0],
            offset=offset[0] if offset.any() or stress_offset.any() else offset[0, :0],
            stress_offset=stress_offset[0],
            clock=0.0 if sweep is None else _SWEEP_LENGTH / sweep.duration,
            composite=composite,
        )

    def unsoftened(self, problem: Problem) -> Problem:
        """The same problem, as if every law had softening=False."""
        composite = problem.composite
        if composite is not None:
            composite = composite._replace(softens=False, softening=np.full_like(composite.softening, -1))
        return problem._replace(softens=(self.index < 0).astype(float), composite=composite)

    def _entry(self, law: Law, load: Load, kind: int, splines: _Packer, series: _Packer) -> list[float]:
        """One law under one part: its columns of Growth, its tables, if it leaves phi = 0, if it is sharp."""
        distribution = _DISTRIBUTIONS[kind]
        terms = law.terms()
        places = [-1] * 4
        sharp = False
        if terms is None:
            signs = [(1,), (-1,)] if kind == PERIODIC else [(1, -1)]
            typical = self._typical(load)
            made = [tabulation.surface(law, distribution, sides, typical, self.rtol) for sides in signs]
            found = [(splines.add(one.values), splines.add(one.onset)) for one in made]
            places = [found[0][0], found[-1][0], found[0][1], found[-1][1]]
            # The engine cuts a period only at the threshold. Other kinks need a steep law's short pieces.
            rough = kind == PERIODIC and any(one.kinked for one in made)
            steepness = 200 if rough else min(max(0.5, *(one.strain_power for one in made)), 20)
            sharp = any(one.sharp for one in made)
            powers = [one.phi_power for one in made if one.leaves_zero]
            terms = Terms(0.0, max(powers or [made[0].phi_power]), steepness)
            leaves = bool(powers)
        else:
            leaves = terms.phi_power < 1 and not terms.threshold
        power = terms.strain_power
        mean = distribution.log_cycle_moment(power) if terms.per_cycle else distribution.log_moment(power)
        shape = _onset_series(distribution, power) if terms.threshold else np.zeros(1)
        shape = chebyshev.chebtrim(shape, max(0.01 * self.rtol, 1e-11))
        start = series.add(shape)
        closed = [terms.log_coefficient + mean, terms.phi_power - 1, power, terms.threshold, terms.per_cycle]
        return [*closed, distribution.onset_power(power), start, start + len(shape), *places, leaves, sharp]

    def _typical(self, load: Load) -> float:
        """ln of the largest squared strain that the load gives the undamaged structure, roughly."""
        system = self.ordering.system
        sizes = []
        for omega, excitation in load.lines(system):
            points = (
                [(omega, 0.0)]
                if omega is not None
                else [(math.exp((b[0] + b[1]) / 2.01), b[2]) for b in _bands(load)]
            )
            for frequency, weight in points:
                strain = steady(system, np.ones(len(system.springs)), frequency, excitation)[1][
                    system.damageable
                ]
                sizes.append(2 * math.log(np.abs(strain).max() + 1e-100) + weight * isinstance(load, Random))
        return max(sizes)


def orders(load: Load) -> NDArray[Any]:
    """Each line's multiple of the fundamental frequency."""
    return np.array(list(load.harmonics) if isinstance(load, Periodic) else [1], float)


def course(sweep: SineSweep) -> Sweep:
    return Sweep(*sweep.omega, sweep.duration, sweep.scale == "log")


def _speed(load: Load, scale: str) -> float:
    """How fast a sweep on that scale moves omega, or its logarithm; 0 for any other load."""
    if not isinstance(load, SineSweep) or load.scale != scale:
        return 0.0
    return float(np.ptp(load.omega if scale == "linear" else np.log(load.omega))) / load.duration


def _bands(load: Load) -> NDArray[Any]:
    if isinstance(load, SineSweep):  # the share of the time that is spent in a unit of ln omega
        ends = np.sort(load.omega)
        shares = ends / np.ptp(ends) if load.scale == "linear" else np.ones(2) / math.log(ends[1] / ends[0])
        return np.log([[*ends, *shares]])
    return load.bands if isinstance(load, Random) else np.empty((0, 4))
